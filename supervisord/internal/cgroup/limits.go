package cgroup

import (
	"fmt"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// unlimited undoes all that [Limits] and [Tree.Weigh] can give.
var unlimited = []Setting{{"memory.max", "max"}, {"memory.low", "0"}, {"cpu.max", "max"}, {"cpu.weight", "100"}, {"pids.max", "max"}}

// Limits returns the settings that a service's options stand for.
func Limits(r rc.Resources) (settings []Setting) {
	set := func(file string, value *int64) {
		if value != nil {
			settings = append(settings, Setting{file, strconv.FormatInt(*value, 10)})
		}
	}
	memory := r.Memory
	var machine unix.Sysinfo_t
	if r.MemoryPercent != nil && unix.Sysinfo(&machine) == nil {
		share := int64(machine.Totalram) * int64(machine.Unit) / 100 * min(*r.MemoryPercent, 100)
		if memory == nil || share < *memory {
			memory = &share
		}
	}
	set("memory.max", memory)
	set("memory.low", r.SoftMemory)
	set("pids.max", r.Tasks)
	if r.CPUPercent != nil {
		const period = 100_000 // Microseconds, and the kernel's default.
		settings = append(settings, Setting{"cpu.max", fmt.Sprint(*r.CPUPercent*period/100, period)})
	}
	return settings
}
