package monitor

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

const (
	// A dry run's victim lives on, and is not reported again for this long.
	reportPeriod = time.Minute
	// The time to wait for a victim when kill_timeout_ms is 0.
	forEver = 100 * 365 * 24 * time.Hour
	// maxTries bounds the victims that one look tries, should they end or resist.
	maxTries = 4
)

// look judges memory once, and plans the next look.
func (m *Monitor) look(event policy.Event, now time.Duration) {
	// Set first, so that a process that is registered during this look causes another.
	m.asleep.Store(true)
	memory, err := m.choice.Proc.Memory()
	again := policy.Window
	if err != nil {
		m.choice.Malformed(err)
	} else {
		k := history.Kill{Time: now, Memory: memory, DryRun: m.setup.config.DryRun}
		in := policy.Input{Now: now, Event: event, Memory: memory, PSI: m.setup.psi, VictimDying: now < m.dyingUntil}
		m.state, k.Verdict = policy.Decide(&m.setup.config, m.state, in)
		answered := k.Verdict.Reason == policy.None || m.answer(&k)
		m.count(k.Verdict.Spared, !answered)
		again = k.Verdict.Again
	}
	// Without a process to kill there is no point in looking, and Wake tells of a new one.
	if m.due == 0 && again != 0 && (m.setup.config.AllProcesses || m.choose(m.setup.config.Lowest(), policy.Unkillable)) {
		m.due = proc.Now() + again
	}
	if m.due != 0 {
		m.asleep.Store(false)
	}
}

func (m *Monitor) count(spared, unanswered bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.status.Looks++
	if spared {
		m.status.Spared++
	}
	if unanswered {
		m.status.Unanswered++
	}
}

// choose leaves the victim in m.choice.Best, and reports whether there is one.
func (m *Monitor) choose(lowest, heaviestTo policy.Score) bool {
	m.choice.Best, m.choice.Service = victim.Victim{}, false
	if m.setup.config.AllProcesses {
		m.choice.AmongAll(lowest)
	} else {
		m.registry.Choose(&m.choice, lowest, heaviestTo)
	}
	return m.choice.Best.PID != 0
}

// answer finds a victim for the verdict, and kills or reports it.
func (m *Monitor) answer(k *history.Kill) bool {
	heaviestTo := policy.Perceptible
	if m.setup.config.KillHeaviest {
		heaviestTo = policy.Highest
	}
	for range maxTries {
		if !m.choose(k.Verdict.Lowest, heaviestTo) {
			break
		}
		if k.Victim = m.choice.Best; k.DryRun {
			m.report(k)
			return true
		}
		if m.kill(k) {
			return true
		}
	}
	return false
}

func (m *Monitor) report(k *history.Kill) {
	if k.Victim.ID != m.reported || k.Time >= m.reportedAt+reportPeriod {
		m.reported, m.reportedAt = k.Victim.ID, k.Time
		m.history.Prepare(k)
		m.history.Commit()
	}
}

func (m *Monitor) kill(k *history.Kill) bool {
	m.history.Prepare(k)
	handle, err := m.signal(m.choice.Proc, k.Victim.ID, unix.SIGKILL)
	if err != nil {
		m.history.Cancel()
		if m.choice.Exclude(k.Victim.ID); !errors.Is(err, procfs.ErrGone) {
			m.choice.Malformed(fmt.Errorf("cannot kill pid %d: %w; passing it over from now on", k.Victim.PID, err))
		}
		return false
	}
	m.history.Commit()
	patience := m.setup.config.KillTimeout
	released := handle.Release()
	if m.choice.Service {
		m.choice.EachFollower(k.Victim.PID, func(p procfs.Process) {
			follower, err := m.signal(m.choice.Proc, p.ID, unix.SIGKILL)
			if err != nil || follower.Release() || follower.Ended() {
				follower.Close()
				return
			}
			handle.Close() // Its own memory is on its way, so this is the one to wait for.
			handle, released = follower, false
		})
	}
	switch {
	case released:
		patience = 0
	case patience == 0 && handle == victim.NoHandle: // Nothing would tell of its end.
		patience = policy.Window
	case patience == 0:
		patience = forEver
	}
	m.due = proc.Now()
	m.await(handle, m.due+patience)
	m.state = policy.Killed(&m.setup.config, m.state, k.Verdict, m.due)
	return true
}

func (m *Monitor) await(dying victim.Handle, until time.Duration) {
	m.dying.Close()
	m.dying, m.dyingUntil = dying, until
}

// rehearse goes the way of a kill with a signal that does nothing, so that the
// pages on that way are present, and hence locked, before they are needed.
func (m *Monitor) rehearse() {
	k := history.Kill{}
	k.Memory, _ = m.choice.Proc.Memory() // The first real look reports any error.
	_, k.Verdict = policy.Decide(&m.setup.config, policy.State{}, policy.Input{Event: policy.Critical, Memory: k.Memory})
	m.choice.AmongAll(policy.Highest)
	m.choose(policy.Highest, policy.Highest)
	self, _ := m.choice.Inspect(proc.PID(os.Getpid()))
	handle, _ := m.signal(m.choice.Proc, self.ID, 0)
	m.choice.AddFollowers(&self)
	handle.Ended()
	handle.Release() // The kernel refuses it for a process that is not dying.
	handle.Close()
	m.history.Commit() // Nothing is prepared.
}
