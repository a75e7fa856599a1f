package spawn

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

// onePlace is a file of the first release, whose launch has the number 1 and the pid 77.
var onePlace = append(binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint64(nil, 1), 77), 0, 0, 0, 0)

func TestASuccessorKnowsEachLaunchThatHasAPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slot")
	slot := newSlot(t, path)
	slot.Take(1).pid = 77
	for n := range 2 * Places {
		place := slot.Take(uint64(10 + n))
		place.pid = 88
		slot.Release(place)
	}
	for n := range Places - 1 {
		slot.Take(uint64(1000 + n)).pid = int32(2000 + n)
	}
	successor := newSlot(t, path)
	if slot.Take(9) != nil || successor.Forked(1) != 77 {
		t.Error("a place that was not released has been given again")
	}
	for n := range Places - 1 {
		if pid := successor.Forked(uint64(1000 + n)); pid != proc.PID(2000+n) {
			t.Errorf("launch %d has the pid %d", 1000+n, pid)
		}
	}
}

func TestEachReleasesSlotIsReadAndADamagedOneIsNot(t *testing.T) {
	table := append(slices.Clone(onePlace), make([]byte, tableSize-placeSize)...)
	for name, c := range map[string]struct {
		data []byte
		pid  proc.PID
	}{
		"one place": {onePlace, 77}, "no seal": {table, 77}, "sealed": {slices.Concat(table, []byte(seal)), 77},
		"empty": {}, "cut": {table[:2*placeSize], 0}, "zeroed": {make([]byte, tableSize+len(seal)), 0},
		"overwritten": {append(bytes.Repeat([]byte("junk"), tableSize/4), seal...), 0},
		"newer":       {slices.Concat(table, []byte("initkit pids 2\n")), 0},
	} {
		path := filepath.Join(t.TempDir(), "slot")
		must.Do(os.WriteFile(path, c.data, 0o600))
		if err := CheckSlot(path); (err == nil) != (c.pid != 0) {
			t.Errorf("%s: the check says %v", name, err)
		}
		if pid := newSlot(t, path).Forked(1); pid != c.pid || !bytes.HasSuffix(must.Get(os.ReadFile(path)), []byte(seal)) {
			t.Errorf("%s: the pid is %d, or there is no seal", name, pid)
		}
	}
}

// FuzzSlot checks that whatever is in the file, it gives no pid that could name a group or every process.
func FuzzSlot(f *testing.F) {
	f.Add(onePlace, uint16(tableSize), seal)
	f.Add(onePlace, uint16(0), "")
	f.Fuzz(func(t *testing.T, start []byte, size uint16, end string) {
		path := filepath.Join(t.TempDir(), "slot")
		must.Do(os.WriteFile(path, slices.Concat(start, make([]byte, max(int(size)-len(start), 0)), []byte(end)), 0o600))
		slot := newSlot(t, path)
		defer func() { must.Do(unix.Munmap(unsafe.Slice((*byte)(unsafe.Pointer(slot.places)), tableSize))) }()
		for i := range slot.places {
			if pid := slot.places[i].PID(); pid < 0 || pid > highestPID {
				t.Errorf("place %d has the pid %d", i, pid)
			}
		}
		if err := CheckSlot(path); err != nil {
			t.Error(err)
		}
	})
}
