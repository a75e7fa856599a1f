package cgroup

import (
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Usage is what a service takes of the machine.
type Usage struct {
	Memory, Tasks int64
	CPU           time.Duration
}

// Meter measures services at one moment.
type Meter struct {
	tree *Tree
	// byGroup is the usage of each process group.
	byGroup func() map[proc.PID]Usage
}

// Meter returns a meter.
func (t *Tree) Meter() Meter { return Meter{t, sync.OnceValue(usageByGroup)} }

// Usage is that of the service's cgroup, or else of the process group that main leads.
func (m Meter) Usage(service rc.ServiceName, main proc.PID) (sum Usage) {
	pids, _ := m.tree.Members(service)
	if len(pids) == 0 {
		return m.byGroup()[main]
	}
	for _, pid := range pids {
		sum.add(pid)
	}
	// The kernel's own figures count shared pages once, and processes that have ended. But
	// the memory controller may have been enabled for another service after this one began.
	if m.tree.read(dir(service)+"/memory.max") != "max\n" {
		if bytes, err := strconv.ParseInt(strings.TrimSpace(m.tree.read(dir(service)+"/memory.current")), 10, 64); err == nil {
			sum.Memory = bytes
		}
	}
	if words := strings.Fields(m.tree.read(dir(service) + "/cpu.stat")); len(words) > 1 && words[0] == "usage_usec" {
		sum.CPU, _ = time.ParseDuration(words[1] + "us")
	}
	return sum
}

func usageByGroup() map[proc.PID]Usage {
	groups := map[proc.PID]Usage{}
	for _, pid := range proc.All() {
		var own Usage
		group := own.add(pid)
		sum := groups[group]
		groups[group] = Usage{sum.Memory + own.Memory, sum.Tasks + own.Tasks, sum.CPU + own.CPU}
	}
	return groups
}

// add counts a process, with the children that it has waited for, and returns its group.
func (u *Usage) add(pid proc.PID) proc.PID {
	const group, userTime, systemTime, childrensUser, childrensSystem, threads, residentPages = 2, 11, 12, 13, 14, 17, 21
	fields, _ := proc.Stat(pid) // It may have ended.
	if len(fields) <= residentPages {
		return 0
	}
	number := func(index int) int64 {
		n, _ := strconv.ParseInt(fields[index], 10, 64)
		return n
	}
	u.Memory += number(residentPages) * int64(os.Getpagesize())
	u.Tasks += number(threads)
	u.CPU += time.Duration(number(userTime)+number(systemTime)+number(childrensUser)+number(childrensSystem)) * proc.Tick
	return proc.PID(number(group))
}
