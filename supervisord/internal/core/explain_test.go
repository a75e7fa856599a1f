package core

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

func prospectLines(prospects []Prospect) (lines []string) {
	for _, p := range prospects {
		lines = append(lines, "+ "+p.Text)
		for _, o := range p.Obstacles {
			lines = append(append(lines, "- "+o.Text), prospectLines(o.Prospects)...)
		}
	}
	return lines
}

func (w *world) explains(e Explanation, want string) {
	w.t.Helper()
	got := []string{e.Summary}
	for _, hop := range e.Chain {
		got = append(got, hop.String())
	}
	got = append(append(got, prospectLines(e.Prospects)...), e.Notes...)
	if diff := cmp.Diff(strings.Split(strings.ReplaceAll(strings.TrimSpace(want), "\t", ""), "\n"), got); diff != "" {
		w.t.Errorf("(-want +got):\n%s", diff)
	}
}

func (w *world) why(name rc.ServiceName, want string) {
	w.t.Helper()
	e, refusal := w.ExplainService(name)
	if refusal != nil {
		w.t.Fatal(refusal)
	}
	w.explains(e, want)
}

func (w *world) whyValue(name, want string) {
	w.t.Helper()
	w.explains(w.ExplainValue(Change{Name: name, Value: w.props[name], By: "what propd says"}), want)
}

// setFrom sets a property as a process does.
func (w *world) setFrom(from Caller, name, value string) {
	w.change(name, value)
	w.stream[len(w.stream)-1].From = &from
}

// revive replaces the machine by what it has saved, less the records that an older release would lack.
func (w *world) revive(without ...string) {
	w.t.Helper()
	saved := w.newDisk().reopen(w.t)
	for _, prefix := range without {
		for _, name := range members(saved, prefix) {
			delete(saved, journal.Key(prefix+name))
		}
	}
	w.Machine, w.todo = must.Get(Restore(w.config, w.env, saved)), nil
	w.Resume(w.clock)
}

const decrypting = `service vold /vold
	class core
service zygote /zygote
	class main
on late-init
	trigger boot
on boot
	class_start core
on property:vold.decrypt=done
	setprop ro.framework go
on property:ro.framework=go
	class_start main
on property:noise=*
	setprop echo ${noise}
`

const whyZygote = `zygote is running as pid 102
	started by class_start main at t.rc:12
	in the action for ro.framework=go at t.rc:11
	set by setprop ro.framework go at t.rc:10
	in the action for vold.decrypt=done at t.rc:9
	set by pid 500 (setprop)
	of service vold
	started by class_start core at t.rc:8
	in the action for boot at t.rc:7
	triggered by trigger boot at t.rc:6
	in the action for late-init at t.rc:5
	triggered by the boot`

func TestAChainHoldsWhateverTheOrderAndWheneverTheMachineIsReplaced(t *testing.T) {
	for seed := range uint64(12) {
		r, w := rand.New(rand.NewPCG(seed, 0)), boot(t, decrypting)
		w.setFrom(Caller{PID: 500, Name: "setprop", Group: w.pidOf("vold")}, "vold.decrypt", "done")
		for w.move(r.IntN(4)) {
			if r.IntN(4) == 0 {
				w.revive()
			}
		}
		w.why("zygote", whyZygote)
	}
}

func TestASetIsRecognisedIfItComesBackBeforeItsResult(t *testing.T) {
	w := boot(t, "on go\n setprop ro.a 1")
	w.Trigger("go", "a test")
	for w.Step() {
	}
	w.revive()
	set := w.TakeEffects()[0]
	sequence := w.change(set.Set.Name, set.Set.Value)
	w.deliverChange()
	w.Done(Result{ID: set.ID, Sequence: sequence})
	w.whyValue("ro.a", "ro.a is \"1\"\nset by setprop ro.a 1 at t.rc:2\nin the action for go at t.rc:1\ntriggered by a test")
	if len(w.claims) > 0 || w.echoes.len() > 0 {
		t.Errorf("left over: %v %v", w.claims, w.echoes.items)
	}
	w.set("ro.a", "1")
	w.whyValue("ro.a", "ro.a is \"1\"\nset by what propd says")
}

func TestCausesAndTheBootOutlastTheHistory(t *testing.T) {
	w := boot(t, decrypting+"on property:sys.boot_completed=1\n rm /a") // So the boot waits for that.
	w.setFrom(Caller{PID: 500, Name: "setprop", Group: w.pidOf("vold")}, "vold.decrypt", "done")
	w.settle()
	w.pass(afterglow)
	before, _ := w.BootRecords()
	if last := before[len(before)-1]; last.Service != "zygote" {
		t.Errorf("the boot ends with %v", last)
	}
	for i := range maxHistory {
		w.pass(10 * time.Minute)
		w.set("noise", fmt.Sprint(i))
	}
	if len(w.causes.items) > 2*spareCauses || w.History(0, 1)[0].Sequence <= uint64(len(before)) {
		t.Errorf("%d causes are kept, and the history begins with %v", len(w.causes.items), w.History(0, 1))
	}
	w.revive()
	w.why("zygote", whyZygote)
	if after, whole := w.BootRecords(); !whole || !cmp.Equal(before, after) {
		t.Errorf("whole is %v (-before +after):\n%s", whole, cmp.Diff(before, after))
	}
}

func TestALoopKeepsItsNearestStepsAndItsOrigin(t *testing.T) {
	w := boot(t, "service tick /tick\n oneshot\n disabled\non property:init.svc.tick=stopped\n start tick")
	w.setFrom(Caller{PID: 7, UID: 2000, Name: "start"}, "ctl.start", "tick")
	w.settle()
	for range 1000 {
		w.exit("tick", 0)
	}
	e, _ := w.ExplainService("tick")
	if last := e.Chain[len(e.Chain)-1]; len(e.Chain) != maxChain+1 || !last.Gap || last.String() != "because of pid 7 (start, uid 2000)" {
		t.Errorf("the chain is %v", e.Chain)
	}
	if len(w.causes.items) > 3*spareCauses {
		t.Errorf("%d causes are kept", len(w.causes.items))
	}
}

func TestAClassStartAddsNoCauseForEachService(t *testing.T) {
	text := "on late-init\n class_start default\n"
	for i := range 100 {
		text += fmt.Sprintf("service s%d /s\n", i)
	}
	if w := boot(t, text); len(w.causes.items) != 2 || len(w.processes) != 100 {
		t.Errorf("%d causes for %d processes", len(w.causes.items), len(w.processes))
	}
}

func TestWhatAProgramSetsAsItEndsIsStillItsOwn(t *testing.T) {
	w := boot(t, "on go\n exec_background -- /probe")
	w.fire("go")
	pid := w.pidOf("exec 1")
	w.Exited(pid, proc.Exit{})
	w.setFrom(Caller{PID: pid, Name: "probe"}, "found", "1")
	w.settle()
	w.whyValue("found", `found is "1"
		set by pid 101 (probe)
		of the program /probe
		started by exec_background -- /probe at t.rc:2
		in the action for go at t.rc:1
		triggered by a test`)
}

func TestWhyAServiceIsNotRunning(t *testing.T) {
	w := boot(t, `on boot
		class_start default
		service off /off
			disabled
		service late /late
			class late
		service gone /missing
		service once /once
			oneshot
		service db /db
			ready notify
		service web /web
			requires db
		service crash /crash
			onrestart start helper
		service helper /helper
			disabled
		on net && property:radio=on
			class_start late
		on property:link=up
			trigger net`)
	const atBoot = "class_start default at t.rc:2\nin the action for boot at t.rc:1\ntriggered by the boot"
	w.why("off", "off is not running: it is disabled, so only a start by name starts it\npassed over by "+atBoot+`
		Nothing in the rc files would start it now; "start off" does.`)
	w.set("radio", "off")
	w.why("late", `late is not running: class late has not been started
		+ class_start late at t.rc:19, on net && property:radio=on
		- waits for the event net
		+ trigger net at t.rc:21, on property:link=up
		- waits for link=up; it is not set, and no action sets it so
		- waits for radio=on; it is "off", and no action sets it so`)
	w.why("gone", "gone is not running: it cannot start: no /missing; disabled\nstarted by "+atBoot+`
		Nothing in the rc files would start it now; "start gone" does.`)
	w.why("web", "web is not running: it waits for db to be ready\nstarted by "+atBoot+`
		db is running as pid 102, and has yet to say that it is ready.`)
	w.exit("once", 0)
	w.why("once", "once is not running: it is oneshot, and exited with status 0\nstarted by "+atBoot+`
		Nothing in the rc files would start it now; "start once" does.`)

	w.pass(time.Second)
	w.exit("crash", 3)
	w.why("crash", "crash is not running: it exited with status 3; it restarts in 4s\nstarted by "+atBoot)
	w.why("helper", `helper is running as pid 104
		started by start helper at t.rc:15
		in the onrestart of service crash, which exited with status 3
		started by `+atBoot)
	w.pass(4 * time.Second)
	w.why("crash", "crash is running as pid 105; it was restarted after it exited with status 3\nstarted by "+atBoot)

	w.Notified(w.pidOf("db"), "READY=1")
	w.settle()
	w.setFrom(Caller{PID: 9, Name: "stop"}, "ctl.stop", "db")
	w.settle()
	w.why("web", `web is not running: it was stopped
		stopped by its need of service db
		stopped by ctl.stop=db
		set by pid 9 (stop)
		+ class_start default at t.rc:2, on boot
		- waits for the event boot, which last came 0s into the boot`)
}

func TestWhyAPropertyIsNotSet(t *testing.T) {
	w := boot(t, "on init\n setprop a ${nothing}\n wait_for_prop disk ready\n setprop b 1\non boot\n setprop b 2")
	w.pass(3 * time.Second)
	const held = "\nThe queue has been at wait_for_prop disk ready at t.rc:3 for 3s, and no other action runs meanwhile."
	unset := func(name string, likely bool, want string) {
		t.Helper()
		e, got := w.ExplainUnset(name, []string{"ro.hardware"})
		if w.explains(e, name+" is not set\n"+want); got != likely {
			t.Errorf("%s is likely a property: %v", name, got)
		}
	}
	unset("b", true, `+ setprop b 1 at t.rc:4, on init
		- waits for its turn in the queue
		+ setprop b 2 at t.rc:6, on boot
		- waits for the event boot, which is in the queue`+held)
	unset("ro.hardwar", false, "Did you mean ro.hardware?")
	unset("ro.boot.mode", true, "androidboot.mode on the kernel command line would set it.")
	unset("persist.x", true, "The persistent store has not been loaded; load_persist_props does that.")
	if e, _ := w.ExplainUnset("a", nil); len(e.Prospects) != 1 || !strings.HasPrefix(e.Notes[0], "This failed: t.rc:2: setprop a ${nothing}: ") {
		t.Errorf("%+v", e)
	}
}

func TestAStateWithoutCausesStillExplains(t *testing.T) {
	w := boot(t, decrypting)
	before, _ := w.BootRecords()
	w.Boot, w.LastCause, w.byName["vold"].Why = bootSpan{}, 0, 0
	w.revive(causeKey, setterKey, firedKey)
	w.why("vold", "vold is running as pid 101\nstarted by class_start core at t.rc:8")
	if after, whole := w.BootRecords(); !whole || len(after) != len(before) {
		t.Errorf("%d of %d records", len(after), len(before))
	}
}

func TestNoCauseInUseIsForgotten(t *testing.T) {
	for seed := range uint64(3) {
		r, w := rand.New(rand.NewPCG(seed, 1)), newWorld(t, randomRC())
		for n := range uint64(10_000) {
			if w.disturb(r, n+1); n%20 != 0 {
				continue
			}
			for name, s := range w.byName {
				chain := w.chain(s.Link, s.Why)
				if s.Why != 0 && (chain == nil || chain[len(chain)-1].Text != "a test" && chain[len(chain)-1].Kind != BootCause) {
					t.Fatalf("seed %d: the chain of %s is %v", seed, name, chain)
				}
			}
		}
		if uint64(len(w.causes.items)) >= uint64(w.LastCause)-1 {
			t.Errorf("seed %d: none of %d causes was forgotten", seed, w.LastCause)
		}
	}
}
