package lean

import (
	"runtime"
	"testing"
	"time"
)

var garbage [][]byte

// held is the heap that the kernel has not been given back.
func held() (bytes uint64, forcedCollections uint32) {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapSys - stats.HeapReleased, stats.NumForcedGC
}

func TestEachBurstIsGivenBack(t *testing.T) {
	const burst = 32 << 20
	Start()
	for range 2 {
		_, before := held()
		for range burst >> 16 {
			garbage = append(garbage, make([]byte, 1<<16))
			runtime.Gosched()
		}
		garbage = nil
		// The time limit only turns a hang into a failure.
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
			bytes, forced := held()
			if bytes < burst/8 && forced >= before+2 {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("the heap still holds %d bytes", bytes)
			}
		}
	}
}
