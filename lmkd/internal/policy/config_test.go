package policy

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestDefaults(t *testing.T) {
	want := Config{
		UsePSI: true, LogStats: true, KillTimeout: time.Second,
		partialStall: 70 * time.Millisecond, completeStall: 700 * time.Millisecond,
		availableMin: 256 << 10, availableAmple: 2 << 20,
		thrashingLimit: 100, thrashingDecay: 10, thrashingCritical: 300,
		swapFreeLow: 10, swapUseMax: 100, swapRatio: 1, stallCritical: 100,
		lowMemoryScore: 701, pressureScores: [...]Score{Low: 1001, Medium: 800, Critical: 0},
	}
	if got, _ := Load(getter(""), 8<<20); got != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	want.partialStall, want.thrashingLimit, want.thrashingDecay, want.thrashingCritical = 200*time.Millisecond, 30, 50, 90
	if got, _ := Load(getter("ro.config.low_ram=true use_minfree_levels=true"), 8<<20); got != want {
		t.Errorf("with low RAM, got %+v\nwant %+v", got, want)
	}
}

func TestOverridesAndBadValues(t *testing.T) {
	c, problems := Load(getter(`thrashing_limit=10 persist.device_config.lmkd_native.thrashing_limit=20
		kill_timeout_ms=5 persist.device_config.lmkd_native.kill_timeout_ms=5s
		dry_run=True use_psi=maybe swap_util_max=101`), 1<<20)
	if c.thrashingLimit != 20 || c.KillTimeout != 5*time.Millisecond || !c.DryRun || !c.UsePSI || c.swapUseMax != 100 {
		t.Errorf("got %+v", c)
	}
	const want = `ro.lmk.use_psi is "maybe", and must be true or false; ignoring it
persist.device_config.lmkd_native.kill_timeout_ms is "5s", and must be a whole number from 0 to 2147483647; ignoring it
ro.lmk.swap_util_max is "101", and must be a whole number from 0 to 100; ignoring it`
	if got := fmt.Sprint(errors.Join(problems...)); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
