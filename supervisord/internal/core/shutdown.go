package core

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/proto/sysprop"
)

const (
	defaultBudget = 6 * time.Second
	thermalBudget = 3 * time.Second
	// brief is the time for what can only be slow if something is broken.
	brief = time.Second
)

// stage is a part of the shutdown. Each ends when its work is done or its time
// is up, so the whole ends by one deadline from any state.
type stage int

const (
	notShuttingDown stage = iota
	runningActions        // The "on shutdown" actions; the budget.
	terminating           // SIGTERM to all but "shutdown critical"; the grace.
	killing               // SIGKILL to those.
	terminatingLast       // SIGTERM to the rest; the grace.
	killingLast           // SIGKILL to all.
	publishing            // The last properties and answers go out.
	poweringOff
)

func (s stage) gentle() bool { return s == terminating || s == terminatingLast }

type shutdown struct {
	Request  power.Request
	Failed   bool
	Stage    stage
	Budget   time.Duration
	Deadline time.Duration
	// Grace is the longest that the services take to stop, one after another as they need each other.
	Grace time.Duration `json:",omitempty"`
	// Hasty drops their order and their own timeouts.
	Hasty bool    `json:",omitempty"`
	Cause causeID `json:",omitempty"`
}

func (sd shutdown) agent() agent { return agent{"the shutdown", sd.Cause} }

// Shut begins an orderly shutdown, unless one is under way.
func (m *Machine) Shut(request power.Request, by string) { m.shut(request, false, m.outsider(by)) }

func (m *Machine) shut(request power.Request, failed bool, by agent) {
	if m.Phase == ShuttingDown {
		return
	}
	budget := defaultBudget
	if seconds, err := strconv.ParseUint(m.env.Property("ro.build.shutdown_timeout"), 10, 16); err == nil {
		budget = time.Duration(seconds) * time.Second
	}
	thermal := strings.HasPrefix(string(request), "shutdown,thermal")
	if thermal {
		budget = min(budget, thermalBudget)
	}
	m.emptyQueue("cut short by the shutdown", LevelInfo)
	cause := m.addCause(Cause{Kind: OtherCause, Text: "the shutdown"}, BecauseOf, by.cause)
	m.Shutdown = shutdown{request, failed, runningActions, budget, m.now + budget, 0, thermal || budget == 0, cause}
	m.Shutdown.Grace = m.grace()
	m.enter(ShuttingDown, fmt.Sprintf("%s, because of %s", request, by.text))
	// The stages take a budget, two graces and three brief spans; the rest is a margin.
	m.issue(Effect{Power: &Power{request, failed, budget + 2*m.Shutdown.Grace + 5*brief}})
	m.cancelStarts()
	// As a command, so that it is on the disk before an action can unmount that.
	reason := strings.ReplaceAll(bootReason(request), "$", "$$")
	m.steps[mainLane].push(step{Command: rc.Command{Words: []string{"setprop", "persist.sys.boot.reason", reason}}, Cause: cause})
	m.queue.push(entry{Kind: eventEntry, Name: "shutdown", Reason: by.text, Cause: cause})
}

// bootReason is what the next boot is told of a request, in Android's form.
func bootReason(request power.Request) string {
	reason := strings.TrimSuffix(string(request), ",")
	target, _, _ := strings.Cut(request.Target(), ",")
	if slices.Contains([]string{"recovery", "bootloader", "cold", "hard", "warm"}, target) {
		reason = strings.TrimPrefix(reason, "reboot,")
	}
	return strings.ToValidUTF8(reason[:min(len(reason), sysprop.MaxValueLen)], "")
}

func (m *Machine) emptyQueue(why string, level Level) {
	m.onBehalf = noLane
	m.abandon(mainLane, why, level)
	m.abandon(restartLane, why, level)
	m.queue.clear()
}

// advanceShutdown moves on to the next stage, and reports whether it did.
func (m *Machine) advanceShutdown() bool {
	sd := &m.Shutdown
	if sd.Stage == notShuttingDown || sd.Stage == poweringOff || m.now < sd.Deadline && !m.stageDone() {
		return false
	}
	sd.Stage++
	sd.Deadline, m.unsaved.header = m.now+brief, true
	switch sd.Stage {
	case terminating, terminatingLast:
		sd.Deadline = m.now + max(sd.Grace, sd.Budget/2)
		m.emptyQueue("the shutdown's time for actions is up", LevelWarning)
		m.cancelStarts()
		if sd.Stage == terminating {
			m.spare()
		}
		m.terminate(maps.Keys(m.byName))
	case killing, killingLast:
		for _, s := range m.laggards("still running after SIGTERM, and now killed") {
			if s.Process.PID != 0 {
				m.signal(s, unix.SIGKILL)
			}
		}
	case publishing:
		m.laggards("still there after SIGKILL")
	default:
		m.issue(Effect{Power: &Power{Request: sd.Request, Failed: sd.Failed}})
	}
	return true
}

func (m *Machine) stageDone() bool {
	switch m.Shutdown.Stage {
	case runningActions:
		return m.queue.len() == 0 && m.laneIdle(mainLane)
	case publishing:
		for _, e := range m.pending {
			if e.Set != nil || e.Answer != nil {
				return false
			}
		}
		return true
	default:
		for _, s := range m.byName {
			if m.isDue(s) {
				return false
			}
		}
		return true
	}
}

// isDue reports whether this stage has yet to end the service.
func (m *Machine) isDue(s *service) bool {
	return s.alive() && (!s.Spared || m.Shutdown.Stage >= terminatingLast)
}

// due returns those of the services that this stage has yet to end, the most recently started first.
func (m *Machine) due(names iter.Seq[rc.ServiceName]) []*service {
	var due []*service
	for name := range names {
		if s := m.byName[name]; s != nil && m.isDue(s) {
			due = append(due, s)
		}
	}
	slices.SortFunc(due, func(a, b *service) int {
		return cmp.Or(cmp.Compare(b.Process.Until, a.Process.Until), cmp.Compare(b.Process.PID, a.Process.PID), cmp.Compare(a.def.Name, b.def.Name))
	})
	return slices.Compact(due)
}

// cancelStarts stops the services that have no process yet.
func (m *Machine) cancelStarts() {
	for _, s := range m.services {
		if s.State != Stopped && !s.alive() {
			m.halt(s, goalStop, m.Shutdown.agent())
		}
	}
}

// spare starts those that are "shutdown critical", and keeps them and what they need for the last.
func (m *Machine) spare() {
	var mark func(s *service)
	mark = func(s *service) {
		if s != nil && !s.Spared {
			m.touch(s).Spared = true
			for _, name := range s.def.Needs() {
				mark(m.defined(name))
			}
		}
	}
	for _, s := range m.services {
		if s.def.ShutdownCritical {
			if mark(s); !s.alive() {
				m.apply(rc.Start, s, m.Shutdown.agent())
			}
		}
	}
}

// terminate stops those of the services that are due, and that no other such service needs.
func (m *Machine) terminate(names iter.Seq[rc.ServiceName]) {
	isDue := func(name rc.ServiceName) bool { return m.byName[name] != nil && m.isDue(m.byName[name]) }
	for _, s := range m.due(names) {
		if s.Goal != goalStop && s.alive() && (m.Shutdown.Hasty || !slices.ContainsFunc(m.dependents[s.def.Name], isDue)) {
			m.halt(m.touch(s), goalStop, m.Shutdown.agent())
		}
	}
}

// terminateAfter stops the services that may have been waiting for the end of these.
func (m *Machine) terminateAfter(changed []rc.ServiceName) {
	affected := slices.Clone(changed)
	for _, s := range m.inOrder(changed) {
		affected = append(affected, s.def.Needs()...)
	}
	m.terminate(slices.Values(affected))
}

// laggards names the services that should have ended by now, and returns them.
func (m *Machine) laggards(what string) []*service {
	due := m.due(maps.Keys(m.byName))
	if len(due) > 0 {
		names := make([]string, len(due))
		for i, s := range due {
			names[i] = string(s.def.Name)
		}
		m.Notice(LevelWarning, rc.Position{}, what+": "+strings.Join(names, ", "))
	}
	return due
}
