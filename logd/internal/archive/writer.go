package archive

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

const (
	// MinSize is the smallest cap on the files.
	MinSize = 256 << 10
	// partsInCap is how many full files the cap holds.
	partsInCap = 8
	// blockSize is the least that a file counts as, which bounds their number.
	blockSize = 4096
	// maxReserve is the most of the disk that is left free for others. A small disk keeps a twentieth.
	maxReserve = 16 << 20
)

var errNearlyFull = errors.New("the disk is nearly full")

// writer appends to this boot's files, and removes old ones to stay within the cap.
type writer struct {
	dir   string
	size  int64 // The cap.
	boot  uint64
	parts []part
	file  *os.File // The last of parts, if it is open.
	// last is the sequence number of the last entry in the files.
	last uint64
}

// openWriter carries on after whatever an earlier logd has written in this boot.
func openWriter(dir string, size int64, present *store.Store) (*writer, error) {
	// Android's own rc files give the parent this mode.
	err := os.MkdirAll(filepath.Dir(dir), 0o771)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	w := &writer{dir: dir, size: size, boot: present.Mark(bootMark)}
	if err == nil {
		w.parts, err = list(dir)
	}
	if err != nil {
		return nil, err
	}
	if w.boot == 0 {
		if w.boot = 1; len(w.parts) > 0 {
			w.boot += w.parts[len(w.parts)-1].boot
		}
		present.Add(store.Update{Mark: bootMark, Value: w.boot})
	}
	for _, p := range slices.Backward(w.parts) {
		if p.boot != w.boot || w.last > 0 {
			break
		}
		for e, err := range entries(p.path(dir)) {
			if err != nil {
				break // To repeat some entries is better than to write none.
			}
			w.last = max(w.last, e.Sequence)
		}
	}
	return w, nil
}

func (w *writer) write(run store.Run) error {
	var data []byte
	last := w.last
	for _, e := range run.WithNotice(entry.AllBuffers, w.last) {
		line := encode(e)
		if w.file == nil || w.parts[len(w.parts)-1].size+int64(len(data)+len(line)) > w.size/partsInCap {
			if err := w.append(data, last); err != nil {
				return err
			}
			if err := w.rotate(); err != nil {
				return err
			}
			data = data[:0]
		}
		data, last = append(data, line...), e.Sequence
	}
	return w.append(data, last)
}

func (w *writer) append(data []byte, last uint64) error {
	if len(data) == 0 {
		return nil
	}
	if err := cmp.Or(w.prune(int64(len(data))), w.checkRoom(len(data))); err != nil {
		return err
	}
	p := &w.parts[len(w.parts)-1]
	if _, err := w.file.WriteAt(data, p.size); err != nil {
		return errors.Join(err, w.file.Truncate(p.size))
	}
	p.size, w.last = p.size+int64(len(data)), last
	return nil
}

func (w *writer) checkRoom(more int) error {
	var fs unix.Statfs_t
	if err := unix.Statfs(w.dir, &fs); err != nil {
		return &os.PathError{Op: "statfs", Path: w.dir, Err: err}
	}
	if block := uint64(fs.Bsize); fs.Blocks > 0 && fs.Bavail*block < uint64(more)+min(fs.Blocks*block/20, maxReserve) {
		return errNearlyFull
	}
	return nil
}

// rotate begins a new file. So does each logd, since its predecessor may have left half a line.
func (w *writer) rotate() (err error) {
	if err := cmp.Or(w.close(), w.checkRoom(blockSize)); err != nil {
		return err
	}
	next := part{boot: w.boot, number: 1}
	if n := len(w.parts); n > 0 && w.parts[n-1].boot == w.boot {
		next.number += w.parts[n-1].number
	}
	if w.file, err = os.OpenFile(next.path(w.dir), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		w.parts = append(w.parts, next)
	}
	return err
}

// prune makes room for more bytes. Earlier boots keep up to half of the cap,
// however much this one writes: the end of the last is what a reader comes for.
func (w *writer) prune(more int64) error {
	for len(w.parts) > 1 {
		total, earlier := more, int64(0)
		for _, p := range w.parts {
			if total += max(p.size, blockSize); p.boot != w.boot {
				earlier += max(p.size, blockSize)
			}
		}
		if total <= w.size {
			break
		}
		victim := slices.IndexFunc(w.parts, func(p part) bool { return p.boot == w.boot })
		if earlier > w.size/2 || victim == len(w.parts)-1 {
			victim = 0
		}
		if err := os.Remove(w.parts[victim].path(w.dir)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
		w.parts = slices.Delete(w.parts, victim, victim+1)
	}
	return nil
}

// sync makes what has been written survive a power cut. It fails if the file has been removed.
func (w *writer) sync() error {
	if w.file == nil {
		return nil
	}
	_, err := os.Stat(w.file.Name())
	return cmp.Or(err, w.file.Sync())
}

func (w *writer) close() error {
	if w.file == nil {
		return nil
	}
	err := errors.Join(w.file.Sync(), w.file.Close())
	// Or each attempt on a failing disk would leave a file, and push out a good one.
	if last := len(w.parts) - 1; w.parts[last].size == 0 {
		err, w.parts = errors.Join(err, os.Remove(w.file.Name())), w.parts[:last]
	}
	w.file = nil
	return err
}
