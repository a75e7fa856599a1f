package history

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// magic ends in the version. It changes with the layout of file, and of any type in it.
const magic = "initkit kills 2\n"

// file is the saved form, as it lies in memory. It holds no pointers.
type file struct {
	magic [len(magic)]byte
	// last is the latest kill. If pending is the next number, that kill is in its
	// slot, and makes pendingCount the count at its score.
	last, pending atomic.Uint64
	pendingCount  uint32
	counts        [policy.Highest - policy.Unkillable + 1]uint32
	// There is one more than is kept, for the pending one.
	slots [Length + 1]Kill
}

func (f *file) slot(n Sequence) *Kill { return &f.slots[n%Sequence(len(f.slots))] }

func (f *file) count(score policy.Score) *uint32 { return &f.counts[score-policy.Unkillable] }

func (f *file) isPending() bool { return f.pending.Load() == f.last.Load()+1 }

var errForeign = fmt.Errorf("%w: it is damaged, or of another version", journal.ErrUnreadable)

// Open returns the history at path. Trouble with the file is reported and
// survived. lives tells whether a predecessor's last victim escaped its signal.
func Open(path string, lives func(procfs.ID) bool, report func(error)) *History {
	f, err := mapFile(path)
	if journal.SetAside(path, err, report) {
		f, err = mapFile(path)
	}
	if err != nil {
		report(fmt.Errorf("%s: %w; the history of kills will not outlast a restart", path, err))
		f = new(file)
	}
	h := &History{file: f}
	h.added.L = &h.mu
	if v := &f.slot(h.Last() + 1).Victim; f.isPending() && v.Score.Valid() && !lives(v.ID) {
		h.Commit()
	}
	h.Cancel()
	return h
}

func mapFile(path string) (*file, error) {
	const size = int64(unsafe.Sizeof(file{}))
	backing, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	defer backing.Close()
	info, err := backing.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() != 0 && info.Size() != size {
		return nil, errForeign
	}
	// With its pages set aside now, a write cannot fail on a full file system.
	if err := unix.Fallocate(int(backing.Fd()), 0, 0, size); err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return nil, err
	}
	if err := backing.Truncate(size); err != nil {
		return nil, err
	}
	data, err := unix.Mmap(int(backing.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, err
	}
	f := (*file)(unsafe.Pointer(&data[0]))
	if f.magic == [len(magic)]byte{} && f.last.Load() == 0 {
		copy(f.magic[:], magic)
	}
	if string(f.magic[:]) != magic || f.last.Load() > math.MaxInt64 {
		return nil, errors.Join(unix.Munmap(data), errForeign)
	}
	return f, nil
}
