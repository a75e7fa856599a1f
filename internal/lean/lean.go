// Package lean sets Go's runtime up for a daemon, which has a small heap, works
// in bursts, and is idle for most of its life.
//
// The runtime alone would keep the garbage of the last burst for minutes, and
// 4 MiB of heap for good. So a collection is taken as the sign of a burst, and
// when none has followed for a moment, the free memory goes back to the kernel.
// No timer runs while the daemon is idle.
//
// GOMAXPROCS is left to whatever starts the daemon: to lower it later costs
// memory instead of saving it.
package lean

import (
	"runtime"
	"runtime/debug"
	"time"
)

const (
	// quiet is how long after its last collection a burst is over.
	quiet = time.Second
	// The values of GOGC. The idle one is low so that even a small burst is noticed.
	busyPercent, idlePercent = 100, 10
	// trifle is the most that is allocated between collections that the runtime forces.
	trifle = 32 << 10
)

// Start has this process give its memory back after each burst, from now on.
func Start() {
	go func() {
		// The collector's own tables take about 1 MiB, which is more than the
		// garbage of a small start. So the first collection is left to the runtime.
		<-collection()
		for {
			awaitQuiet()
			release()
			awaitBurst()
		}
	}()
}

// collection returns a channel that is closed after the next collection.
func collection() <-chan struct{} {
	done := make(chan struct{})
	runtime.AddCleanup(new(*byte), func(done chan struct{}) { close(done) }, done)
	return done
}

func awaitQuiet() {
	debug.SetGCPercent(busyPercent)
	for {
		select {
		case <-collection():
		case <-time.After(quiet):
			return
		}
	}
}

func release() {
	runtime.GC() // What is in a sync.Pool survives one collection.
	debug.FreeOSMemory()
	debug.SetGCPercent(idlePercent)
}

func awaitBurst() {
	for before := allocated(); ; {
		if <-collection(); allocated()-before > trifle {
			return
		}
	}
}

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}
