package systest

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

// Each writer counts on from the value that it finds, and tells the host of each acknowledged set.
const powerCutScript = `
	for name in a b c; do echo found $name $(getprop persist.cut.$name 0); done
	echo writing; read go
	for name in a b c; do
		n=$(getprop persist.cut.$name 0)
		while n=$((n + 1)); setprop persist.cut.$name $n; do echo set $name $n; done &
	done
	wait; exit 1`

// The power is cut by killing QEMU. INITKIT_POWER_CUTS says how often.
func TestVMPowerCutsLoseNoAcknowledgedValue(t *testing.T) {
	t.Parallel()
	cuts, err := strconv.Atoi(cmp.Or(os.Getenv("INITKIT_POWER_CUTS"), "2"))
	check(t, err)
	const cutsPerDisk = 10
	for disk := 0; disk*cutsPerDisk < cuts; disk++ {
		t.Run(strconv.Itoa(disk), func(t *testing.T) {
			t.Parallel()
			cutPower(t, min(cuts-disk*cutsPerDisk, cutsPerDisk), rand.New(rand.NewPCG(uint64(disk), 0)))
		})
	}
}

func cutPower(t *testing.T, cuts int, random *rand.Rand) {
	t.Helper()
	dir := t.TempDir()
	pidFile := filepath.Join(dir, "pid")
	d := device{data: filepath.Join(dir, "data.img"), flags: []string{"--profile", "minimal"}}.inVM(t, "-pidfile "+pidFile)
	acknowledged, sets := map[string]int{}, 0
	for cut := 0; ; cut++ {
		c := talkTo(t, d.command(t, "sh", "-ec", powerCutScript))
		c.await("writing")
		found := numbers(c.said.String(), "found")
		for name, n := range acknowledged {
			if found[name] < n {
				t.Errorf("after cut %d, persist.cut.%s is %d, and %d had been acknowledged", cut, name, found[name], n)
			}
		}
		if cut == cuts {
			check(t, c.stdin.Close())
			c.finish()
			break
		}
		c.resume()
		for range 3 + random.IntN(20) {
			c.await("set …")
		}
		time.Sleep(time.Duration(random.Int64N(int64(100 * time.Millisecond))))
		check(t, unix.Kill(must.Get(strconv.Atoi(readHost(t, pidFile))), unix.SIGKILL))
		r := c.finish()
		r.logged(t, "QEMU failed: signal: killed")
		if strings.Contains(r.stderr, "damaged") {
			t.Errorf("after cut %d:\n%s", cut, r.stderr)
		}
		for name, n := range numbers(r.stdout, "set") {
			acknowledged[name], sets = n, sets+n-found[name]
		}
	}
	expectClean(t, d.data)
	t.Logf("%d cuts among %d acknowledged sets", cuts, sets)
}

// numbers returns the last number for each name, from the whole lines of the form "verb name number".
func numbers(output, verb string) map[string]int {
	last := map[string]int{}
	for line := range strings.Lines(output) {
		var name string
		var n int
		if _, err := fmt.Sscanf(line, verb+" %s %d", &name, &n); err == nil && strings.HasSuffix(line, "\n") {
			last[name] = n
		}
	}
	return last
}
