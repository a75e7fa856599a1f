package cgroup

import (
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// Once the cpu controller is on, the kernel shares the processor among the services by
// their cgroups' weights, and a nice value counts only within a service. So the weight follows it.
const weightFile = "cpu.weight.nice"

// Weigh gives a service's cgroup the weight of a nice value, unless its settings have a weight.
func (t *Tree) Weigh(service rc.ServiceName, nice int, settings []Setting) {
	isWeight := func(s Setting) bool { return strings.HasPrefix(s.File, "cpu.weight") }
	if t != nil && !slices.ContainsFunc(settings, isWeight) {
		_ = t.write(dir(service)+"/"+weightFile, strconv.Itoa(nice)) // While the controller is off, no weight is needed.
	}
}

// weighRunning is for the services that were launched before the controller was on.
func (t *Tree) weighRunning() {
	entries, _ := fs.ReadDir(t.base.FS(), servicesDir) // It has just been written to.
	for _, entry := range entries {
		name, isService := strings.CutSuffix(entry.Name(), ".service")
		if !isService {
			continue
		}
		pids, _ := t.Members(rc.ServiceName(name))
		if len(pids) == 0 {
			continue
		}
		// The system call returns 20 minus the nice value.
		if priority, err := unix.Getpriority(unix.PRIO_PROCESS, int(pids[0])); err == nil {
			t.Weigh(rc.ServiceName(name), 20-priority, nil)
		}
	}
}
