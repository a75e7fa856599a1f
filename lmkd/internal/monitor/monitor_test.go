package monitor

import (
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
	"github.com/initkit/initkit/lmkd/internal/testproc"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

const pid = testproc.PID

// bench is a monitor of a recording. It sends no signal, and only notes to whom it would.
type bench struct {
	*Monitor
	proc      testproc.Proc
	signalled []proc.PID
	// refuse gives the errors for signals, and handle the pidfd.
	refuse map[proc.PID]error
	handle victim.Handle
	faults []error
}

// newBench turns the named settings on.
func newBench(t *testing.T, recording string, settings ...string) *bench {
	t.Helper()
	b := &bench{proc: testproc.New(t, recording), signalled: make([]proc.PID, 0, 100), handle: victim.NoHandle}
	report := func(err error) { b.faults = append(b.faults, err) }
	r, err := registry.Open(b.proc.Dir, b.proc.Dir+".registry", report)
	b.proc.Check(err)
	b.Monitor, err = New(b.proc.Dir, r, history.Open(b.proc.Dir+".kills", nil, report), report)
	b.proc.Check(err)
	b.signal = func(_ *procfs.FS, id procfs.ID, _ unix.Signal) (victim.Handle, error) {
		b.signalled = append(b.signalled, id.PID)
		return b.handle, b.refuse[id.PID]
	}
	config, _ := policy.Load(func(name string) string {
		if slices.Contains(settings, strings.TrimPrefix(name, "ro.lmk.")) {
			return "1"
		}
		return ""
	}, 210_000)
	b.Configure(config, true)
	return b
}

func (b *bench) register(processes ...testproc.Process) {
	b.proc.Add(processes...)
	for _, p := range processes {
		b.proc.Check(b.registry.Register(registry.Client{}, registry.Request{PID: p.PID, Score: policy.Score(p.Score), Service: true}))
	}
}

// step has the monitor look at once, as if any victim had had its time.
func (b *bench) step() {
	b.dyingUntil = 0
	b.ring()
	b.proc.Check(b.turn())
}

// expectKills lets the shortage last until nothing more is killed.
func (b *bench) expectKills(t *testing.T, want ...proc.PID) {
	t.Helper()
	for last := b.history.Last(); len(b.signalled) < 20; last = b.history.Last() {
		if b.step(); b.history.Last() == last {
			break
		}
		b.proc.Add(testproc.Process{PID: b.signalled[len(b.signalled)-1], Killed: true})
	}
	if !slices.Equal(b.signalled, want) {
		t.Errorf("killed %v, want %v; faults: %v", b.signalled, want, b.faults)
	}
}

var crowd = []testproc.Process{
	{PID: pid + 1, Score: 200, RSS: 10}, {PID: pid + 2, Score: 200, RSS: 5, Swap: 6},
	{PID: pid + 3, Score: 900, RSS: 1}, {PID: pid + 4, Score: 900, RSS: 2},
	{PID: pid + 5, Score: 1000}, {PID: pid + 6, Score: 0}, {PID: pid + 7, Score: -1, RSS: 999},
}

func TestTheOrderOfVictims(t *testing.T) {
	for name, c := range map[string]struct {
		recording, setting string
		want               []proc.PID
	}{
		"the oldest, but the heaviest of the perceptible": {"gone", "", []proc.PID{pid + 5, pid + 3, pid + 4, pid + 2, pid + 1, pid + 6}},
		"the heaviest":                    {"gone", "kill_heaviest_task", []proc.PID{pid + 5, pid + 4, pid + 3, pid + 2, pid + 1, pid + 6}},
		"the perceptible are spared long": {"nearly-gone", "", []proc.PID{pid + 5, pid + 3, pid + 4}},
		"the unregistered too":            {"nearly-gone", "all_processes", []proc.PID{pid + 5, pid + 8, pid + 4, pid + 3}},
		"no shortage":                     {"filling", "", nil},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.recording, c.setting)
			b.register(crowd...)
			b.proc.Add(testproc.Process{PID: pid + 8, Score: 950})
			b.expectKills(t, c.want...)
		})
	}
}

// rfjakob/earlyoom#205
func TestBystandersAreNeverChosen(t *testing.T) {
	for _, setting := range []string{"", "all_processes"} {
		b := newBench(t, "gone", setting)
		b.register(testproc.Process{PID: 1, Score: 1000}, testproc.Process{PID: proc.PID(os.Getpid()), Score: 1000},
			testproc.Process{PID: pid + 1, Score: 1000, Name: "propd"}, testproc.Process{PID: pid + 2, Score: 1000, Name: "supervisord"},
			testproc.Process{PID: pid + 3, Score: 1000}, testproc.Process{PID: pid + 4, Score: 1000}, testproc.Process{PID: pid + 5, Score: 1000},
			testproc.Process{PID: pid + 6, Score: 5, Name: "propd", UID: 2000}, testproc.Process{PID: pid + 7, Score: -1000})
		b.proc.Add(testproc.Process{PID: pid + 3, Score: 1000, Zombie: true}, testproc.Process{PID: pid + 4, Score: -5, Ticks: 1})
		b.proc.Remove(pid + 5)
		b.expectKills(t, pid+6)
	}
}

func TestAVictimThatEndsOrResistsShieldsNobody(t *testing.T) {
	b := newBench(t, "nearly-gone")
	b.register(crowd...)
	b.refuse = map[proc.PID]error{pid + 5: unix.EPERM, pid + 3: procfs.ErrGone}
	b.expectKills(t, pid+5, pid+3, pid+4)
	if count := b.history.Count(-1000, 1000); count != 1 || len(b.faults) != 1 {
		t.Errorf("%d kills are counted; faults: %v", count, b.faults)
	}
}

// rfjakob/earlyoom#309
func TestASlowVictimIsWaitedFor(t *testing.T) {
	b := newBench(t, "gone")
	b.register(crowd...)
	b.wanted.config.KillTimeout = 0
	end, err := unix.Eventfd(0, unix.EFD_CLOEXEC) // It is polled as a pidfd is.
	b.proc.Check(err)
	b.handle = victim.Handle(end)
	b.step()
	b.handle = victim.NoHandle
	b.proc.Add(testproc.Process{PID: pid + 5, Killed: true})
	for range 3 {
		b.proc.Check(b.turn())
	}
	if len(b.signalled) != 1 {
		t.Fatalf("killed %v", b.signalled)
	}
	// It ends, and has freed nothing.
	_, err = unix.Write(end, []byte{1, 0, 0, 0, 0, 0, 0, 0})
	b.proc.Check(err)
	if b.proc.Check(b.turn()); len(b.signalled) != 2 {
		t.Errorf("killed %v", b.signalled)
	}
}

func TestADryRunReportsItsVictimOnce(t *testing.T) {
	b := newBench(t, "gone", "dry_run")
	b.register(crowd...)
	b.step()
	b.step()
	if k, _ := b.history.Next(0); len(b.signalled) > 0 || b.history.Last() != 1 || !k.DryRun || k.Victim.PID != pid+5 {
		t.Errorf("signalled %v; %d reports, of which the first is %+v", b.signalled, b.history.Last(), k)
	}
}

func TestAMalformedFileKillsNothing(t *testing.T) {
	b := newBench(t, "gone")
	b.register(crowd...)
	b.proc.Write("meminfo", "MemTotal: 210000 kB\nMemFr")
	b.expectKills(t)
	if len(b.faults) != 1 || b.due == 0 {
		t.Errorf("the faults are %v, and the next look is at %v", b.faults, b.due)
	}
}

func TestThereIsNoTimerWithoutAProcessToKill(t *testing.T) {
	b := newBench(t, "idle")
	b.register(crowd[6])
	if b.step(); b.due != 0 {
		t.Fatal("a look is planned")
	}
	b.register(crowd[0])
	b.Wake()
	if b.proc.Check(b.turn()); b.due == 0 {
		t.Error("no look is planned")
	}
}

func TestTheWayFromEventToKillAllocatesNothing(t *testing.T) {
	for _, setting := range []string{"", "all_processes"} {
		fewest := testproc.FewestAllocations(func() float64 {
			b := newBench(t, "gone", setting)
			b.register(crowd...)
			b.proc.Remove(pid + 5)
			// With one run the figure is exact, and not an average that is rounded down.
			allocations := testing.AllocsPerRun(1, func() {
				for range 20 {
					b.step()
				}
			})
			if len(b.signalled) != 40 {
				t.Errorf("with %q, there were %d kills", setting, len(b.signalled))
			}
			return allocations
		})
		if fewest != 0 {
			t.Errorf("with %q, %v allocations", setting, fewest)
		}
	}
}
