package core

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/rc"
)

func TestRequestsAndExits(t *testing.T) {
	// Each step is a command, "exit N" or "pass SECONDS", and then the state that it leaves.
	for name, c := range map[string]struct{ options, steps string }{
		"class_stop disables":       {"", "class_start default=running, class_stop default=stopped, class_start default=stopped, start s=running"},
		"class_reset does not":      {"", "class_start default=running, class_reset default=stopped, pass 9=stopped, class_start default=running"},
		"reset restores disabled":   {"disabled", "class_start default=, start s=running, class_reset default=stopped, class_start default=stopped"},
		"reset keeps a stop":        {"", "start s=running, stop s=stopped, class_reset default=stopped, class_start default=stopped"},
		"enable after the class":    {"disabled", "class_start default=, enable s=running, class_reset default=stopped, class_start default=running"},
		"enable before the class":   {"disabled", "enable s=, class_start default=running"},
		"stop forgets the class":    {"disabled", "class_start default=, stop s=stopped, enable s=stopped"},
		"a oneshot runs once":       {"oneshot", "class_start default=running, exit 1=stopped, pass 9=stopped, class_reset default=stopped, class_start default=stopped"},
		"a reset oneshot is due":    {"oneshot", "class_start default=running, class_reset default=stopped, class_start default=running"},
		"restart revives a oneshot": {"oneshot", "start s=running, pass 5=running, restart s=running, exit 0=stopped"},
		"the period runs from start": {"", "start s=running, pass 2=running, exit 0=restarting, pass 2=restarting, pass 1=running, " +
			"pass 5=running, exit 1=running"},
		"a short period is for clean exits": {"restart_period 1", "start s=running, exit 0=restarting, pass 1=running, " +
			"exit 1=restarting, pass 4=restarting, pass 1=running"},
		"start skips the wait":    {"", "start s=running, exit 1=restarting, restart s=restarting, start s=running"},
		"restart keeps the wait":  {"", "restart s=running, restart s=restarting, pass 5=running"},
		"stop ends the wait":      {"", "start s=running, exit 1=restarting, stop s=stopped, pass 9=stopped"},
		"only if running":         {"", "restart --only-if-running s=, start s=running, restart --only-if-running s=restarting"},
		"class_restart":           {"disabled", "class_restart --only-enabled default=, class_restart default=running"},
		"dont_start_class":        {"", "setprop persist.init.dont_start_class.default true=, class_start default="},
		"a second class":          {"class a b", "class_start default=, class_start b=running"},
		"exec_start is permanent": {"", "exec_start s=running, exit 0=stopped, start s=running, exit 0=stopped"},
	} {
		t.Run(name, func(t *testing.T) {
			steps := strings.Split(c.steps, ", ")
			var text strings.Builder
			text.WriteString("service s /s\n" + c.options + "\n")
			for i, step := range steps {
				if command, _, _ := strings.Cut(step, "="); !strings.HasPrefix(step, "exit") && !strings.HasPrefix(step, "pass") {
					fmt.Fprintf(&text, "on step%d\n %s\n", i, command)
				}
			}
			w := boot(t, text.String())
			for i, step := range steps {
				var n int32
				if _, err := fmt.Sscanf(step, "exit %d", &n); err == nil {
					w.exit("s", n)
				} else if _, err := fmt.Sscanf(step, "pass %d", &n); err == nil {
					w.pass(time.Duration(n) * time.Second)
				} else {
					w.fire(rc.Event(fmt.Sprint("step", i)))
				}
				w.pass(0)
				if _, want, _ := strings.Cut(step, "="); w.props["init.svc.s"] != want {
					t.Fatalf("after step %d (%s), it is %q", i, step, w.props["init.svc.s"])
				}
			}
		})
	}
}

func TestACommandSeesTheEndOfWhatTheOneBeforeKilled(t *testing.T) {
	for commands, want := range map[string]string{
		"stop s\n rm ${init.svc.s}\n start s":       "stopped\nlaunch /s",
		"class_reset default\n class_start default": "launch /s",
		"stop s\n exec_start s\n rm too-soon":       "launch /s",
		"restart s\n rm ${init.svc.s}":              "onrestart\nrestarting",
	} {
		// The process ends only when all else has been done.
		w := boot(t, "service s /s\n onrestart rm onrestart\non late-init\n start s\n"+commands)
		w.saw("launch /s", "SIGKILL s", want)
	}
}

func TestStartWhileStoppingBringsItBack(t *testing.T) {
	w := boot(t, "service s /stuck\non late-init\n start s\n stop s\n rm gave-up\n exec_start s\n rm done")
	w.pass(killPatience - 1)
	w.saw("launch /stuck", "SIGKILL s")
	w.pass(time.Minute)
	w.has("init.svc.s", "stopping")
	w.exit("s", 1)
	w.pass(0)
	w.saw("gave-up", "launch /stuck")
	w.exit("s", 0)
	w.saw("done")
}

func TestOnRestartComesBeforeTheRestartAndTheQueue(t *testing.T) {
	w := boot(t, `
		service s /s
		    onrestart exec -- /forever
		    onrestart wait_for_prop never 1
		    onrestart rm lock
		    onrestart setprop cleaned yes
		on late-init
		    start s
		on property:init.svc.s=restarting
		    rm ${cleaned:-no}`)
	w.pass(time.Minute)
	w.exit("s", 1)
	w.saw("launch /s", "launch /forever", "lock", "launch /s", "yes")
}

func TestServicesThatRestartEachOtherDoSoOnce(t *testing.T) {
	w := boot(t, `
		service zygote /zygote
		    onrestart restart netd
		service netd /netd
		    onrestart restart zygote
		on late-init
		    class_start default`)
	w.pass(time.Minute)
	w.log = nil
	w.exit("zygote", 1)
	w.pass(time.Minute)
	slices.Sort(w.log)
	w.saw("SIGKILL netd", "launch /netd", "launch /zygote")
}

func TestFailedLaunches(t *testing.T) {
	w := boot(t, `
		service gone /missing
		service denied /denied
		service vague /v ${later}
		service once /denied
		    oneshot
		on late-init
		    class_start default
		    rm went-on`)
	w.saw("went-on")
	w.printed("t.rc:2: service gone: cannot start: no /missing; disabled")
	w.printed("t.rc:3: service denied: cannot start: no /denied; retrying in 5s")
	w.has("init.svc.gone", "")
	w.has("init.svc.once", "stopped")
	w.set("later", "now")
	w.pass(5 * time.Second)
	w.saw("launch /v now")
	w.has("init.svc.denied", "restarting")
}

func TestControls(t *testing.T) {
	w := boot(t, "service web /web\nservice job /job a\n oneshot\nservice a:b /colon\nservice gone /missing\non late-init\n rm x")
	w.saw("x")
	for _, c := range []struct {
		name, value string
		refusal     RefusalKind
		saw         string
	}{
		{"ctl.start", "web", "", "launch /web"},
		{"ctl.start", "web", "", ""},
		{"ctl.restart", "web", "", "SIGKILL web"},
		{"ctl.stop", "web", "", ""},
		{"ctl.start", "job:b ${c}", "", "launch /job a b ${c}"},
		{"ctl.start", "job:again", Failed, ""},
		{"ctl.start", "a:b", "", "launch /colon"},
		{"ctl.start", "web:arg", Invalid, ""},
		{"ctl.oneshot_on", "web", "", ""},
		{"ctl.start", "web:arg", "", "launch /web arg"},
		{"ctl.start", "gone", Failed, ""},
		{"ctl.start", "nonesuch", NotFound, ""},
		{"ctl.reset", "web", Invalid, ""},
		{"sys.powerctl", "halt", Invalid, ""},
	} {
		ticket := Ticket{Control: w.change(c.name, c.value)}
		w.settle()
		var got RefusalKind
		refusal, answered := w.answers[ticket]
		if refusal != nil {
			got = refusal.Kind
		}
		if got != c.refusal || !answered {
			t.Errorf("%s=%s: answered %v with %q, want %q", c.name, c.value, answered, got, c.refusal)
		}
		w.saw(c.saw)
	}
}

func TestAShortageIsNotHeldAgainstACriticalService(t *testing.T) {
	for program, fatal := range map[string]bool{"/denied": true, "/starved": false} {
		w := boot(t, "service s "+program+"\ncritical\non late-init\n start s")
		for range 2 * fatalCrash {
			w.pass(rc.DefaultRestartPeriod)
		}
		if (w.Phase == ShuttingDown) != fatal {
			t.Errorf("%s: the phase is %v after %q", program, w.Phase, w.log)
		}
	}
}

func TestCriticalCrashes(t *testing.T) {
	for name, c := range map[string]struct {
		option  string
		props   []string
		code    int32
		apart   time.Duration
		crashes int // The one that reboots; 0 for none.
		target  string
	}{
		"the fifth is fatal":              {"critical", []string{"sys.boot_completed=1"}, 1, 59 * time.Second, 5, "recovery"},
		"the window closes":               {"critical", []string{"sys.boot_completed=1"}, 1, time.Minute, 0, ""},
		"but not before the boot is done": {"critical", nil, 1, time.Hour, 5, "recovery"},
		"its own window and target":       {"critical window=10 target=edl", []string{"sys.boot_completed=1"}, 1, time.Minute, 5, "edl"},
		"clean exits do not count":        {"critical", nil, 0, 5 * time.Second, 0, ""},
		"window=off":                      {"critical window=off", nil, 1, 5 * time.Second, 0, ""},
		"no_fatal":                        {"critical", []string{"init.svc_debug.no_fatal.s=true"}, 1, 5 * time.Second, 0, ""},
	} {
		t.Run(name, func(t *testing.T) {
			w := boot(t, "service s /s\n"+c.option+"\non late-init\n start s", c.props...)
			fatal := 0
			for n := 1; n <= 12 && fatal == 0; n++ {
				w.log = nil
				if w.exit("s", c.code); w.Phase == ShuttingDown {
					fatal = n
					w.saw("power reboot," + c.target + " failed=true")
				}
				w.pass(c.apart)
			}
			if fatal != c.crashes {
				t.Errorf("crash %d rebooted, want %d", fatal, c.crashes)
			}
		})
	}
}
