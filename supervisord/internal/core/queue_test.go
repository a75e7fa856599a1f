package core

import (
	"slices"
	"strings"
	"testing"
)

// In these tests, "rm WORD" is how an action writes WORD to the world's log.

func onEach(events string) (text string) {
	for event := range strings.FieldsSeq(events) {
		text += "on " + event + "\n rm " + event + "\n"
	}
	return text
}

func TestBootOrder(t *testing.T) {
	all := onEach("boot charger early-boot early-fs early-init fs init post-fs post-fs-data property:ready=1")
	boot(t, all, "ready=1").saw("early-init", "init", "early-fs", "fs", "post-fs", "post-fs-data", "load persistent=true",
		"early-boot", "boot", "property:ready=1")
	boot(t, all, "ready=1", "ro.bootmode=charger").saw("early-init", "init", "charger", "property:ready=1")

	// The sweep comes after what late-init triggers, and before what that triggers in turn.
	boot(t, all+onEach("deeper")+"on late-init\n trigger fs\n trigger boot\non fs\n trigger deeper", "ready=1").
		saw("early-init", "init", "fs", "boot", "property:ready=1", "deeper")
}

func TestChangesBeforeTheSweepCountOnlyByTheirLastValue(t *testing.T) {
	w := boot(t, onEach("property:a=1 property:a=2")+"on late-init\n setprop a 1\n setprop a 2")
	w.saw("property:a=2")
}

func TestConditions(t *testing.T) {
	w := boot(t, onEach(`property:any=* property:empty=`)+`
		on late-init
		    setprop side ""
		on property:a=1 && property:side=*
		    rm both
		on ping && property:a=1
		    rm ping`)
	w.saw("property:empty=")
	for _, step := range []struct{ name, value, want string }{
		{"any", "", "property:any=*"}, {"any", "x", "property:any=*"}, {"any", "x", "property:any=*"},
		{"empty", "x", ""}, {"empty", "", "property:empty="},
		{"a", "1", ""}, {"side", "y", "both"}, {"a", "1", "both"}, {"a", "11", ""}, {"side", "y", ""},
	} {
		w.set(step.name, step.value)
		w.saw(step.want)
	}
	w.fire("ping")
	w.saw()
	w.set("a", "1")
	w.fire("ping")
	w.saw("both", "ping")
}

func TestAnActionCannotAlterWhetherItsSiblingsRun(t *testing.T) {
	boot(t, `
		on late-init && property:a=1
		    setprop a 2
		on late-init && property:a=1
		    rm still
		on late-init && property:a=2
		    rm never`, "a=1").saw("still")
}

func TestTriggersQueueInTheOrderOfTheirCommands(t *testing.T) {
	w := boot(t, onEach("late-init second property:a=1 property:a=2")+`
		on go
		    setprop a 1
		    trigger second
		    setprop a 2
		    rm saw-${a}`)
	w.fire("go")
	w.saw("late-init", "saw-2", "property:a=1", "second", "property:a=2")
}

func TestHoldsLeaveRestartsAndRequestsWorking(t *testing.T) {
	w := boot(t, `
		service web /web
		    onrestart rm onrestart
		service job /job
		    disabled
		on late-init
		    start web
		    exec -- /first $$$$
		    exec_start job
		    rm job-${init.svc.job}
		    exec_background -- /third
		    wait_for_prop go 1
		    rm released`)
	w.saw("launch /web", "launch /first $")
	w.exit("web", 1)
	w.set("ctl.start", "web")
	w.saw("onrestart", "launch /web")
	w.exit("exec 1", 1)
	w.printed("t.rc:8: exec /first: exited with status 1")
	w.saw("launch /job")
	w.exit("job", 0)
	w.set("go", "2")
	w.saw("job-stopped", "launch /third")
	if status := w.Status(); status.Phase != Booting || status.Current.Position.Line != 12 {
		t.Errorf("status is %+v", status)
	}
	// A value that is gone again by the time that it is seen counts too.
	w.change("go", "1")
	w.set("go", "0")
	w.saw("released")
	if status := w.Status(); status.Phase != Up || !status.Idle {
		t.Errorf("status is %+v", status)
	}
}

func TestQueueAndHistoryAreBounded(t *testing.T) {
	w := boot(t, onEach("property:a=1")+"on hold\n wait_for_prop go 1")
	w.fire("hold")
	for range maxQueued {
		if refusal := w.Trigger("x", "a test"); refusal != nil {
			t.Fatal(refusal)
		}
	}
	if refusal := w.Trigger("x", "a test"); refusal == nil || refusal.Kind != Busy {
		t.Errorf("one event too many gives %v", refusal)
	}
	w.set("a", "1")
	w.printed("dropping triggers, from a=1 on")
	w.set("go", "1")
	kept := w.History(0, 2*maxHistory)
	if len(kept) != maxHistory || kept[maxHistory-1].Sequence != w.Status().LastRecord {
		t.Errorf("%d records are kept", len(kept))
	}
	if next := w.History(kept[9].Sequence, 1); len(next) != 1 || next[0].Sequence != kept[10].Sequence {
		t.Errorf("the record after %d is %v", kept[9].Sequence, next)
	}
}

func TestLogLevel(t *testing.T) {
	w := boot(t, "on late-init\n init_user0\n loglevel 3\n init_user0\n start c\n loglevel 7\n rm d")
	var lines []int
	for _, r := range w.TakeMessages() {
		if r.Kind == CommandRecord && !r.Quiet {
			lines = append(lines, r.Position.Line)
		}
	}
	if want := []int{2, 5, 6, 7}; !slices.Equal(lines, want) {
		t.Errorf("the console shows lines %v, want %v", lines, want)
	}
}
