package reaper

import (
	"runtime"
	"runtime/debug"
)

const (
	// maxGarbage is what PID 1 lets pile up. The runtime by itself would wait for 4 MiB,
	// and from its first collection on would wake every two minutes for another. That
	// first one takes memory for good, so it is not worth making for less.
	maxGarbage = 512 << 10
	// lastResort is the size at which the runtime still steps in.
	lastResort = 32 << 20
	// choresPerCheck spaces the checks, each of which stops all threads for a moment.
	choresPerCheck = 16
)

// janitor keeps PID 1 as small after a year as after its boot.
type janitor struct {
	chores    int
	allocated uint64 // In all, by the last collection.
}

func takeOverCollection() {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(lastResort)
}

// tidy comes after each piece of work.
func (j *janitor) tidy() {
	if j.chores++; j.chores%choresPerCheck != 0 {
		return
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	if stats.TotalAlloc-j.allocated >= max(maxGarbage, stats.HeapAlloc/2) {
		j.allocated = stats.TotalAlloc
		debug.FreeOSMemory()
	}
}
