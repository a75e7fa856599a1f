// Package victim chooses a process and kills it, without allocating.
package victim

import (
	"errors"
	"os"
	"slices"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Victim is a process with the score that it is judged by.
type Victim struct {
	procfs.Process
	Score policy.Score
}

// Protected reports whether a process is never killed, whatever its score: it
// is PID 1 or one of the daemons.
func Protected(p *procfs.Process) bool {
	named := func(d layout.Daemon) bool { return string(p.Name.Bytes()) == string(d) }
	isDaemon := slices.ContainsFunc(layout.CoreDaemons, named) || slices.ContainsFunc(layout.OptionalDaemons, named)
	if isDaemon && p.UID == ids.Root { // Anyone can take a name.
		return true
	}
	return p.PID == 1 || int(p.PID) == os.Getpid()
}

// Choice finds the best victim among the processes that it is shown.
type Choice struct {
	Proc *procfs.FS
	// Malformed is told of files that cannot be read. Their processes are passed over.
	Malformed func(error)
	// Best has a pid of 0 while there is none.
	Best Victim
	// Service says that Best stands for its whole process group.
	Service bool

	// immune are the last few that a signal failed for. They would
	// otherwise be chosen each time, and shield all the others.
	immune [16]procfs.ID
}

// Exclude passes a process over from now on.
func (c *Choice) Exclude(id procfs.ID) {
	copy(c.immune[1:], c.immune[:])
	c.immune[0] = id
}

// Inspect returns the process that has a pid, and whether it may be killed.
func (c *Choice) Inspect(pid proc.PID) (procfs.Process, bool) {
	p, err := c.Proc.Process(pid)
	c.note(err)
	return p, err == nil && !p.Spent && !p.Thread && !Protected(&p) && !slices.Contains(c.immune[:], p.ID)
}

func (c *Choice) note(err error) {
	if err != nil && !errors.Is(err, procfs.ErrGone) {
		c.Malformed(err)
	}
}

// Consider keeps the candidate if it has a higher score than the best so far,
// or the same score and more memory.
func (c *Choice) Consider(v Victim, service bool) {
	if c.Best.PID == 0 || v.Score > c.Best.Score || v.Score == c.Best.Score && v.RSS+v.Swap > c.Best.RSS+c.Best.Swap {
		c.Best, c.Service = v, service
	}
}

// AmongAll considers every process whose score in the kernel is at least lowest.
func (c *Choice) AmongAll(lowest policy.Score) {
	c.note(c.Proc.EachPID(func(pid proc.PID) {
		score, err := c.Proc.Score(pid)
		if c.note(err); err != nil || policy.Score(score) < lowest {
			return
		}
		if p, ok := c.Inspect(pid); ok {
			lowest = policy.Score(score)
			c.Consider(Victim{p, lowest}, false)
		}
	}))
}

// EachFollower calls visit for the other processes of the group that leader leads.
// supervisord ends those with a service, and they may hold most of its memory.
func (c *Choice) EachFollower(leader proc.PID, visit func(procfs.Process)) {
	c.note(c.Proc.EachPID(func(pid proc.PID) {
		if group, err := c.Proc.Group(pid); err != nil || group != leader || pid == leader {
			return
		}
		if p, err := c.Proc.Process(pid); err == nil && !Protected(&p) {
			visit(p)
		}
	}))
}

// AddFollowers counts their memory as their leader's.
func (c *Choice) AddFollowers(leader *procfs.Process) {
	c.EachFollower(leader.PID, func(p procfs.Process) { leader.RSS, leader.Swap = leader.RSS+p.RSS, leader.Swap+p.Swap })
}
