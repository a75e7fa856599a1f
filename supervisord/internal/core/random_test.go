package core

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

var (
	randomServices = []rc.ServiceName{"plain", "once", "off", "deaf", "gone", "denied", "leader", "last", "db", "web", "lazy", "fragile"}
	randomCommands = []string{
		"class_start default", "class_stop default", "class_reset default", "class_restart default", "enable off",
		"exec_start once", "exec_background -- /bg", "exec -- /missing", "setprop p 1", "export A b", "restart leader", "stop plain",
		"exec_start web",
	}
)

func randomRC() string {
	var text strings.Builder
	text.WriteString(`
		service plain /plain
		    socket s stream 0600
		service once /once
		    oneshot
		service off /off
		    disabled
		service deaf /deaf
		service gone /missing
		service denied /denied
		service leader /leader
		    onrestart restart plain
		    onrestart setprop p 2
		service last /last
		    shutdown critical
		service db /deaf
		    ready notify timeout=4
		    watchdog 5
		    stop_signal TERM 1
		    restart_backoff 0.5 2
		service web /web
		    requires db once
		    after plain lazy denied
		    health_check interval=1 timeout=2 failures=2 /check
		    gentle_kill
		service lazy /lazy
		    listen stream lazy
		    on_demand
		    requires off
		    timeout_period 9
		service fragile /fragile
		    requires gone
		on property:p=*
		    rm p
		on property:init.svc.plain=stopped
		    stop deaf
`)
	for i, command := range randomCommands {
		fmt.Fprintf(&text, "on c%d\n %s\n", i, command)
	}
	return text.String()
}

// disturb makes one random thing happen, and returns the ticket if it is a request.
func (w *world) disturb(r *rand.Rand, n uint64) (ticket Ticket) {
	name := randomServices[r.IntN(len(randomServices))]
	verb := []rc.Verb{rc.Start, rc.Stop, rc.Restart}[r.IntN(3)]
	switch r.IntN(28) {
	case 0:
		ticket.Control = w.change("ctl."+string(verb), string(name))
	case 1:
		ticket.Call = n
		w.Request(Request{Ticket: ticket, Verb: verb, Service: name, By: "a test", Hurry: true})
	case 2:
		w.Trigger(rc.Event(fmt.Sprint("c", r.IntN(len(randomCommands)))), "a test")
	case 3:
		if pid := w.pidOf(name); pid != 0 {
			w.die(pid, proc.Exit{Code: r.Int32N(2)})
		}
	case 4:
		w.clock += time.Duration(r.IntN(3000)) * time.Millisecond
		w.Tick(w.clock)
	case 5:
		w.Notified(w.pidOf("db"), []string{"READY=1", "WATCHDOG=1\nSTATUS=fine"}[r.IntN(2)])
	case 6:
		w.Demand("lazy")
	case 7:
		if pid := w.pidOf("check web"); pid != 0 {
			w.die(pid, proc.Exit{Code: r.Int32N(2)})
		}
	default:
		w.move(r.IntN(4))
	}
	return ticket
}

func (w *world) checkInvariants() {
	w.t.Helper()
	var effects [laneCount]int
	for _, e := range w.pending {
		effects[e.Lane]++
	}
	for id, lane := range w.Lanes {
		if lane.Effects != effects[id] {
			w.t.Fatalf("lane %d counts %d effects, and has %d", id, lane.Effects, effects[id])
		}
		dying := 0
		for _, s := range w.byName {
			if s.Awaited[id] {
				dying++
			}
		}
		if e := cmp.Or(lane.Current, &execution{}); e.Dying != dying {
			w.t.Fatalf("lane %d counts %d dying processes, and has %d", id, e.Dying, dying)
		}
	}
	for s := range w.restarts.places {
		if w.defined(s.def.Name) != s {
			w.t.Fatalf("%s is to be restarted, and is not defined", s.def.Name)
		}
	}
	for name, s := range w.byName {
		hasProcess := s.State == Running || s.State == Stopping
		_, isPlanned := w.restarts.places[s]
		timer, isTimed := w.timed.places[s]
		isTimed = isTimed && w.timed.items[timer].at <= s.Timers.next()
		if hasProcess != (w.byPID[s.Process.PID] == s) || (s.State == Restarting && !s.Held) != isPlanned {
			w.t.Fatalf("%s is %s, with process %v", name, s.State, s.Process)
		}
		if s.Ready && s.State != Running || !hasProcess && s.Timers != (timers{}) || s.Timers != (timers{}) && !isTimed {
			w.t.Fatalf("%s is %s, with ready=%v and the timers %+v", name, s.State, s.Ready, s.Timers)
		}
		if s.State == Running && s.Goal != goalSupervise {
			w.t.Fatalf("%s runs on, though its goal is %s", name, s.Goal)
		}
	}
}

// checkSaved compares the state that was saved bit by bit with the whole state.
func (w *world) checkSaved(saved journal.Records) {
	w.t.Helper()
	whole := w.newDisk().reopen(w.t)
	if !maps.EqualFunc(whole, saved, bytes.Equal) {
		w.t.Fatalf("(-whole +saved):\n%s", gocmp.Diff(whole, saved))
	}
}

// TestRandomHistories drives the machine with requests, exits and delays in any
// order, replaces it by its saved state now and then, and shuts it down.
func TestRandomHistories(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			w := newWorld(t, randomRC())
			d := w.newDisk()
			var tickets []Ticket
			for n := range uint64(1500) {
				if ticket := w.disturb(r, n+1); ticket != (Ticket{}) {
					tickets = append(tickets, ticket)
				}
				w.checkInvariants()
				var b journal.Batch
				w.Save(&b)
				d.commit(t, &b)
				if r.IntN(150) == 0 {
					saved := d.reopen(t)
					w.checkSaved(saved)
					restored, err := Restore(w.config, w.env, saved)
					if err != nil {
						t.Fatal(err)
					}
					w.Machine, w.todo = restored, nil
					w.Resume(w.clock)
				}
			}
			if seed%2 == 0 {
				w.settle()
				for _, s := range w.Services() {
					name := s.Definition.Name
					for _, need := range s.Definition.Requires {
						if other := w.byName[need]; s.State == Running && other.State == Stopped && !other.Completed {
							t.Errorf("%s runs, though it requires %s, which has stopped", name, need)
						}
					}
					if published := w.props["init.svc."+string(name)]; published != string(s.State) && (published != "" || s.State != Stopped) {
						t.Errorf("%s is %s, and init.svc says %q", name, s.State, published)
					}
				}
			}
			w.Shut("shutdown", "a test")
			w.settle()
			w.pass(defaultBudget + 2*w.Shutdown.Grace + 3*brief)
			w.checkInvariants()
			if len(w.processes) > 0 || w.log[len(w.log)-1] != "power shutdown failed=false" {
				t.Errorf("after the shutdown, %d processes are left, and the last act is %q", len(w.processes), w.log[len(w.log)-1])
			}
			for _, ticket := range tickets {
				if _, answered := w.answers[ticket]; !answered {
					t.Errorf("%v was never answered", ticket)
				}
			}
		})
	}
}
