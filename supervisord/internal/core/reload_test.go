package core

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/rc"
)

// reload leaves the consequences to the caller.
func (w *world) reload(text string) {
	w.t.Helper()
	config := new(rc.Config)
	config.Add(rc.Source{Path: "t.rc", Text: text}, w.env)
	if _, refusal := w.Reload(config, w.env, "a test"); refusal != nil || config.Diagnostics != nil {
		w.t.Fatal(refusal, config.Diagnostics)
	}
}

const startsDefault = "on boot\n class_start default\n"

func TestAReloadDoesNotWaitForTheRestartPeriod(t *testing.T) {
	w := boot(t, startsDefault+"service a /a\nservice b /b")
	w.exit("b", 1)
	w.saw("load persistent=true", "launch /a", "launch /b")
	w.reload("service a /a 2\nservice b /b 2")
	w.settle()
	w.pass(0)
	w.saw("SIGKILL a", "launch /b 2", "launch /a 2")
}

func TestWhatAReloadLeavesStopped(t *testing.T) {
	w := boot(t, startsDefault+"service job /job\n oneshot\nservice off /off\n disabled\nservice c /c\n class c\non c\n class_start c\n class_stop c")
	w.exit("job", 0)
	w.fire("c")
	w.log = nil
	w.reload("service job /job 2\n oneshot\nservice off /off\nservice d /d\n class c\nservice new /new\n disabled\non e\n enable new")
	w.settle()
	w.saw("launch /off")
	w.fire("e")
	w.saw("launch /new")
}

func TestAServiceThatIsBackBeforeItHasEnded(t *testing.T) {
	w := boot(t, startsDefault+"service a /a")
	w.log = nil
	w.reload("")
	w.reload("service a /a 2")
	w.settle()
	w.pass(0)
	w.saw("SIGKILL a", "launch /a 2")
}

func TestChords(t *testing.T) {
	w := boot(t, "service a /a\n keycodes 2 1\nservice b /b\n keycodes 1 2\nservice c /c\n keycodes 1")
	if got := fmt.Sprint(w.Chords()); got != "[[1] [1 2]]" {
		t.Errorf("the chords are %s", got)
	}
	w.log = nil
	w.ChordPressed(rc.Chord{1, 2})
	w.settle()
	w.saw("launch /a", "launch /b")
}

func TestTheBootReasonFitsAProperty(t *testing.T) {
	w := boot(t, "")
	w.set("sys.powerctl", "reboot,x"+strings.Repeat("é", 50))
	w.has("persist.sys.boot.reason", "reboot,x"+strings.Repeat("é", 41))
}

// TestRandomReloads changes and removes services in every state, and restores the machine now and then.
func TestRandomReloads(t *testing.T) {
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			w := newWorld(t, randomRC())
			d := w.newDisk()
			for n := range uint64(1000) {
				if w.disturb(r, n+1); r.IntN(25) == 0 {
					text := randomRC()
					for _, name := range []string{"plain", "once", "off", "deaf", "leader", "web", "lazy"} {
						header := fmt.Sprintf("service %s /%[1]s", name)
						text = strings.Replace(text, header, []string{header, header + " changed", "service not-" + name + " /other"}[r.IntN(3)], 1)
					}
					w.reload(text)
				}
				w.checkInvariants()
				var b journal.Batch
				w.Save(&b)
				if d.commit(t, &b); r.IntN(100) == 0 {
					restored, err := Restore(w.config, w.env, d.reopen(t))
					if err != nil {
						t.Fatal(err)
					}
					w.Machine, w.todo = restored, nil
					w.now = w.clock
				}
			}
			w.settle()
			w.pass(10 * time.Second)
			for _, launch := range w.processes {
				if s := w.byName[launch.Service]; !strings.Contains(string(launch.Service), " ") &&
					(s.Transient != nil || fmt.Sprint(launch.Argv) != fmt.Sprint(s.def.Command)) {
					t.Errorf("%v runs on, though its definition is gone", launch.Argv)
				}
			}
		})
	}
}
