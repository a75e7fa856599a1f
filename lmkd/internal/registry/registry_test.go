package registry

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

func open(t *testing.T, p testproc.Proc) *Registry {
	t.Helper()
	r, err := Open(p.Dir, p.Dir+".state", func(err error) { t.Error(err) })
	p.Check(err)
	return r
}

func setUp(t *testing.T) (testproc.Proc, *Registry) {
	t.Helper()
	p := testproc.New(t, "idle")
	p.Add(testproc.Process{PID: 10}, testproc.Process{PID: 11}, testproc.Process{PID: 12}, testproc.Process{PID: 13, Leader: 12})
	return p, open(t, p)
}

// expect checks the registrations, each as PID:UID:SCORE.
func expect(t *testing.T, r *Registry, want string) {
	t.Helper()
	var got []string
	for _, l := range r.List() {
		got = append(got, fmt.Sprintf("%d:%d:%d", l.PID, l.UID, l.Score))
	}
	if strings.Join(got, " ") != want {
		t.Fatalf("got %v, want %s", got, want)
	}
}

func TestRegistrationsOutlastTheProcessInTheirOrder(t *testing.T) {
	p, r := setUp(t)
	for _, request := range []Request{{PID: 12, UID: 1, Score: 5}, {PID: 10, Score: 900, KeepKernelScore: true}, {PID: 11}, {PID: 12, UID: 2, Score: 700}} {
		p.Check(r.Register(Client{}, request))
	}
	p.Check(r.Remove(Client{}, 11))
	r.Note(func(n *Notes) { n.Levels[0].MinFree = 8 })
	r = open(t, p)
	p.Check(r.Register(Client{}, Request{PID: 11}))
	r = open(t, p)
	expect(t, r, "10:0:900 12:1:700 11:0:0")
	if got := p.Read("10/oom_score_adj") + p.Read("12/oom_score_adj"); got != "0\n700\n" || r.Notes().Levels[0].MinFree != 8 {
		t.Errorf("the kernel's scores are %q, and the notes %+v", got, r.Notes())
	}
}

func TestARefusalChangesNothing(t *testing.T) {
	p, r := setUp(t)
	p.Check(r.Register(Client{PID: 1, Connected: func() bool { return true }}, Request{PID: 10, Score: 1}))
	p.Check(os.Remove(p.Dir + "/12/oom_score_adj"))
	for request, want := range map[Request]error{
		{PID: 10, Score: 2}: ErrNotYours, {PID: 11, Score: 1001}: ErrInvalid, {PID: 11, Score: -1001}: ErrInvalid,
		{PID: 0}: ErrInvalid, {PID: -1}: ErrInvalid, {PID: 13}: ErrInvalid, {PID: 14}: procfs.ErrGone, {PID: 12}: os.ErrNotExist,
	} {
		if err := r.Register(Client{PID: 2}, request); !errors.Is(err, want) {
			t.Errorf("%+v gave %v, want %v", request, err, want)
		}
	}
	expect(t, r, "10:0:1")
	if got := p.Read("10/oom_score_adj"); got != "1\n" {
		t.Errorf("the kernel's score is %q", got)
	}
}

func TestARegistrationIsItsClientsWhileThatIsConnected(t *testing.T) {
	p, r := setUp(t)
	connected := true
	first, second := Client{PID: 1, Connected: func() bool { return connected }}, Client{PID: 2, Connected: func() bool { return true }}
	p.Check(errors.Join(r.Register(first, Request{PID: 10}), r.Register(second, Request{PID: 11}), r.Register(Client{PID: 3}, Request{PID: 12})))
	if err := r.Remove(second, 10); !errors.Is(err, ErrNotYours) {
		t.Errorf("got %v", err)
	}
	r.Purge(second)
	expect(t, r, "10:0:0")
	connected = false
	p.Check(r.Register(second, Request{PID: 10, Score: 7}))
	r.Purge(first)
	expect(t, r, "10:0:7")
}

func TestTheDeadMakeRoom(t *testing.T) {
	p, r := setUp(t)
	register := func(pid proc.PID, score policy.Score) error {
		p.Add(testproc.Process{PID: pid, Ticks: int(score)})
		return r.Register(Client{}, Request{PID: pid, Score: score, KeepKernelScore: true})
	}
	for pid := range proc.PID(Capacity) {
		p.Check(register(100+pid, 0))
	}
	if err := register(10, 0); !errors.Is(err, ErrFull) {
		t.Errorf("got %v", err)
	}
	p.Check(register(100, 1)) // Another process with a registered pid.
	p.Remove(101)
	p.Add(testproc.Process{PID: 102, Zombie: true}, testproc.Process{PID: 103, Ticks: 1})
	p.Check(errors.Join(register(10, 0), register(11, 0), register(12, 0)))
	if got := len(open(t, p).entries); got != Capacity {
		t.Errorf("%d are saved", got)
	}
}

func TestDamagedStateIsKeptAside(t *testing.T) {
	p := testproc.New(t, "idle")
	p.Add(testproc.Process{PID: 10})
	p.Write("../proc.state", "junk")
	var reports []error
	r, err := Open(p.Dir, p.Dir+".state", func(err error) { reports = append(reports, err) })
	p.Check(errors.Join(err, r.Register(Client{}, Request{PID: 10})))
	expect(t, open(t, p), "10:0:0")
	if len(reports) != 1 || p.Read("../proc.state.damaged") != "junk" {
		t.Error(reports)
	}
}
