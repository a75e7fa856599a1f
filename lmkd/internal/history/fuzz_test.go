package history

import (
	"os"
	"path/filepath"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// FuzzSavedState overwrites a part of the file: of its head, or else of its first kills.
func FuzzSavedState(f *testing.F) {
	f.Add(false, uint16(len(magic)), []byte{1, 0, 0, 0, 0, 0, 0, 0, 2})
	f.Add(true, uint16(unsafe.Sizeof(Kill{})), []byte{0xff})
	f.Fuzz(func(t *testing.T, inKills bool, at uint16, patch []byte) {
		const size = unsafe.Sizeof(file{})
		whole := &History{file: &file{magic: [len(magic)]byte([]byte(magic))}}
		add(whole, 900, false)
		add(whole, 0, true)
		data := unsafe.Slice((*byte)(unsafe.Pointer(whole.file)), size)
		if inKills {
			copy(data[unsafe.Offsetof(whole.file.slots)+uintptr(at)%(4*unsafe.Sizeof(Kill{})):], patch)
		} else {
			copy(data[at%64:], patch)
		}
		path := filepath.Join(t.TempDir(), "kills")
		must.Do(os.WriteFile(path, data, 0o600))

		h := Open(path, func(procfs.ID) bool { return false }, func(error) {})
		defer func() { _ = unix.Munmap(unsafe.Slice((*byte)(unsafe.Pointer(h.file)), size)) }()
		add(h, 5, false)
		// ListKills goes by the numbers, and would not end if they did not rise.
		var last Kill
		for k, ok := h.Next(0); ok; k, ok = h.Next(k.Sequence) {
			if k.Sequence <= last.Sequence {
				t.Fatalf("kill %d follows %d", k.Sequence, last.Sequence)
			}
			last = k
		}
		if last.Victim.Score != 5 {
			t.Errorf("the latest kill is %+v", last)
		}
	})
}
