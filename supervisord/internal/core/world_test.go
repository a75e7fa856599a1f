package core

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// world is a fake kernel, clock and propd around a machine. The program /missing
// does not exist, /denied cannot be executed, /deaf ignores SIGTERM, and /stuck SIGKILL too.
type world struct {
	*Machine
	t      *testing.T
	clock  time.Duration
	props  map[string]string
	stream []Change // Changes that the machine has not been fed.
	last   Sequence
	todo   []Effect

	lastPID   proc.PID
	processes map[proc.PID]*Launch
	dying     []death
	// log is what the world has seen: commands, launches, signals and power.
	log     []string
	answers map[Ticket]*Refusal
}

type death struct {
	pid  proc.PID
	exit proc.Exit
}

func newWorld(t *testing.T, text string, props ...string) *world {
	t.Helper()
	w := &world{
		t: t, clock: time.Second, props: map[string]string{}, lastPID: 100,
		processes: map[proc.PID]*Launch{}, answers: map[Ticket]*Refusal{},
	}
	for _, assignment := range props {
		name, value, _ := strings.Cut(assignment, "=")
		w.props[name] = value
	}
	env := rc.Environment{Property: func(name string) string { return w.props[name] }}
	config := new(rc.Config)
	config.Add(rc.Source{Path: "t.rc", Text: text}, env)
	if len(config.Diagnostics) > 0 {
		t.Fatal(config.Diagnostics)
	}
	w.Machine = Boot(config, env, w.clock)
	return w
}

// boot returns a world whose machine has done all that it can.
func boot(t *testing.T, text string, props ...string) *world {
	t.Helper()
	w := newWorld(t, text, props...)
	w.settle()
	return w
}

// move lets one thing happen, trying the kinds from the given one on, and reports whether any did.
func (w *world) move(first int) bool {
	kinds := []func() bool{w.Step, w.doEffect, w.deliverChange, w.deliverDeath}
	for i := range kinds {
		if kinds[(first+i)%len(kinds)]() {
			return true
		}
	}
	return false
}

func (w *world) settle() {
	w.t.Helper()
	for moves := 0; w.move(0); moves++ {
		if moves > 1_000_000 {
			w.t.Fatal("the machine never comes to rest")
		}
	}
}

func (w *world) deliverChange() bool {
	if len(w.stream) == 0 {
		return false
	}
	w.PropertyChanged(w.stream[0])
	w.stream = w.stream[1:]
	return true
}

func (w *world) deliverDeath() bool {
	if len(w.dying) == 0 || !w.Supervises(w.dying[0].pid) {
		return false
	}
	d := w.dying[0]
	w.dying = w.dying[1:]
	w.Exited(d.pid, d.exit)
	return true
}

func (w *world) doEffect() bool {
	if w.todo = append(w.todo, w.TakeEffects()...); len(w.todo) == 0 {
		return false
	}
	e := w.todo[0]
	w.todo = w.todo[1:]
	result := Result{ID: e.ID}
	switch {
	case e.Launch != nil && e.Launch.ListenOnly:
		w.note("listen %s", e.Launch.Service)
	case e.Launch != nil:
		w.fork(e.Launch, &result)
	case e.Set != nil:
		result.Sequence = w.change(e.Set.Name, e.Set.Value)
	case e.Load != nil:
		w.note("load persistent=%v", e.Load.Persistent)
	case e.Answer != nil:
		if _, again := w.answers[e.Answer.Ticket]; again {
			w.t.Fatalf("%v is answered twice", e.Answer.Ticket)
		}
		w.answers[e.Answer.Ticket] = e.Answer.Refusal
	case e.Signal != nil:
		w.signal(e.Signal.Process.PID, e.Signal.Signal)
	case e.Run != nil:
		w.note("%s", strings.TrimPrefix(e.Run.String(), "rm "))
	case e.Power != nil && e.Power.Within == 0:
		w.note("power %s failed=%v", e.Power.Request, e.Power.Failed)
	}
	w.Done(result)
	return true
}

func (w *world) note(format string, args ...any) { w.log = append(w.log, fmt.Sprintf(format, args...)) }

func (w *world) fork(l *Launch, result *Result) {
	result.NotFound, result.Shortage = l.Argv[0] == "/missing", l.Argv[0] == "/starved"
	if result.NotFound || result.Shortage || l.Argv[0] == "/denied" {
		result.Error = "no " + l.Argv[0]
		return
	}
	if w.pidOf(l.Service) != 0 {
		w.t.Fatalf("%s is launched while it runs", l.Service)
	}
	w.lastPID++
	w.processes[w.lastPID], result.PID = l, w.lastPID
	w.note("launch %s", strings.Join(l.Argv, " "))
}

func (w *world) signal(pid proc.PID, signal unix.Signal) {
	l := w.processes[pid]
	if l == nil {
		return
	}
	w.note("%s %s", unix.SignalName(signal), l.Service)
	if l.Argv[0] != "/stuck" && (l.Argv[0] != "/deaf" || signal == unix.SIGKILL) {
		w.die(pid, proc.Exit{Signal: signal})
	}
}

func (w *world) die(pid proc.PID, exit proc.Exit) {
	delete(w.processes, pid)
	w.dying = append(w.dying, death{pid, exit})
}

func (w *world) pidOf(name rc.ServiceName) proc.PID {
	for pid, l := range w.processes {
		if l.Service == name {
			return pid
		}
	}
	return 0
}

func (w *world) change(name, value string) Sequence {
	w.last++
	if !strings.HasPrefix(name, "ctl.") && name != "sys.powerctl" {
		w.props[name] = value
	}
	w.stream = append(w.stream, Change{Sequence: w.last, Name: name, Value: value, By: "a test"})
	return w.last
}

// set sets a property from outside, and returns the answer if it is a control.
func (w *world) set(name, value string) *Refusal {
	w.t.Helper()
	ticket := Ticket{Control: w.change(name, value)}
	w.settle()
	return w.answers[ticket]
}

func (w *world) fire(event rc.Event) {
	w.t.Helper()
	if refusal := w.Trigger(event, "a test"); refusal != nil {
		w.t.Fatal(refusal)
	}
	w.settle()
}

func (w *world) exit(name rc.ServiceName, code int32) {
	w.t.Helper()
	pid := w.pidOf(name)
	if pid == 0 {
		w.t.Fatalf("%s is not running", name)
	}
	w.die(pid, proc.Exit{Code: code})
	w.settle()
}

// pass moves the clock on, and wakes the machine only when it has asked for it.
func (w *world) pass(span time.Duration) {
	w.t.Helper()
	end := w.clock + span
	for at, ok := w.Deadline(); ok && at <= end; at, ok = w.Deadline() {
		w.clock = max(w.clock, at)
		w.Tick(w.clock)
		w.settle()
	}
	w.clock, w.now = end, end
}

// saw checks the log since the last call.
func (w *world) saw(want ...string) {
	w.t.Helper()
	if diff := cmp.Diff(strings.Join(want, "\n"), strings.Join(w.log, "\n")); diff != "" {
		w.t.Fatalf("(-want +got):\n%s", diff)
	}
	w.log = nil
}

func (w *world) has(name, want string) {
	w.t.Helper()
	if got := w.props[name]; got != want {
		w.t.Fatalf("%s is %q, want %q", name, got, want)
	}
}

func (w *world) printed(want string) {
	w.t.Helper()
	if !slices.ContainsFunc(w.messages, func(r Message) bool { return !r.Quiet && strings.Contains(r.String(), want) }) {
		w.t.Fatalf("the console lacks %q: %v", want, w.messages)
	}
}

// disk is a machine's state file.
type disk struct {
	path    string
	journal *journal.Journal
}

func (w *world) newDisk() *disk {
	w.t.Helper()
	d := &disk{path: filepath.Join(w.t.TempDir(), "state")}
	d.reopen(w.t)
	w.t.Cleanup(func() { _ = d.journal.Close() })
	var b journal.Batch
	w.SaveAll(&b)
	d.commit(w.t, &b)
	return d
}

func (d *disk) reopen(t *testing.T) (records journal.Records) {
	t.Helper()
	if d.journal != nil {
		_ = d.journal.Close()
	}
	var err error
	if d.journal, records, err = journal.Open(d.path, StateVersion); err != nil {
		t.Fatal(err)
	}
	return records
}

func (d *disk) commit(t *testing.T, b *journal.Batch) {
	t.Helper()
	if err := d.journal.Commit(b); err != nil {
		t.Fatal(err)
	}
}
