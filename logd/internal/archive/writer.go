package archive

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

const (
	// MinSize is the smallest cap on the files.
	MinSize = 256 << 10
	// partsInCap is how many full files the cap holds.
	partsInCap = 8
	// blockSize is what a file is rounded up to, and the least that it counts as, which bounds their number.
	blockSize = 4096
	// minRoom is the least that is worth writing in, or removing old files for.
	minRoom = partsInCap * blockSize
	// maxReserve is the most of the disk that is left free for others. A small disk keeps a twentieth.
	maxReserve = 16 << 20
)

var errNearlyFull = errors.New("the disk is nearly full")

// writer appends to this boot's files, and removes old ones to stay within the cap.
type writer struct {
	dir   string
	size  int64 // The cap.
	room  int64 // The cap, or what the disk has for the files if that is less.
	boot  uint64
	parts []part
	file  *os.File // The last of parts, if it is open.
	// last is the sequence number of the last entry in the files.
	last uint64
}

// openWriter carries on after whatever an earlier logd has written in this boot.
func openWriter(dir string, size int64, present *store.Store) (*writer, error) {
	// Android's own rc files give the parent this mode.
	err := safepath.MkdirAll(filepath.Dir(dir), 0o771)
	if err == nil {
		err = safepath.MkdirAll(dir, 0o700)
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
	if err := w.measure(); err != nil {
		return err
	}
	var data []byte
	last := w.last
	for _, e := range run.WithNotice(entry.AllBuffers, w.last) {
		line := encode(e)
		if w.file == nil || w.parts[len(w.parts)-1].size+int64(len(data)+len(line)) > w.room/partsInCap {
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
	if err := w.prune(int64(len(data))); err != nil {
		return err
	}
	p := &w.parts[len(w.parts)-1]
	if _, err := w.file.WriteAt(data, p.size); err != nil {
		return errors.Join(err, w.file.Truncate(p.size))
	}
	p.size, w.last = p.size+int64(len(data)), last
	return nil
}

// measure finds the room. What the files take already is part of it, so they rotate on a small disk as under a small cap.
func (w *writer) measure() error {
	var fs unix.Statfs_t
	if err := unix.Statfs(w.dir, &fs); err != nil {
		return &os.PathError{Op: "statfs", Path: w.dir, Err: err}
	}
	if w.room = w.size; fs.Blocks > 0 {
		block := uint64(fs.Bsize)
		room := int64(fs.Bavail*block) - int64(min(fs.Blocks*block/20, maxReserve))
		for _, p := range w.parts {
			room += blocks(p.size)
		}
		w.room = min(w.size, room)
	}
	if w.room < minRoom {
		return errNearlyFull
	}
	return nil
}

func blocks(size int64) int64 { return (size + blockSize - 1) / blockSize * blockSize }

// leaveTrace gives a boot that could write nothing an empty file, in place of any
// earlier such, so that a reader does not take an older boot for the previous one.
func (w *writer) leaveTrace() {
	if slices.ContainsFunc(w.parts, func(p part) bool { return p.boot == w.boot }) {
		return
	}
	file, err := safepath.OpenFile(part{boot: w.boot}.path(w.dir), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil || file.Close() != nil {
		return // The disk's failure is reported already.
	}
	for _, p := range w.parts {
		if p.size == 0 {
			_ = safepath.Remove(p.path(w.dir))
		}
	}
}

// rotate begins a new file. So does each logd, since its predecessor may have left half a line.
func (w *writer) rotate() (err error) {
	if err := w.close(); err != nil {
		return err
	}
	next := part{boot: w.boot, number: 1}
	if n := len(w.parts); n > 0 && w.parts[n-1].boot == w.boot {
		next.number += w.parts[n-1].number
	}
	if w.file, err = safepath.OpenFile(next.path(w.dir), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		w.parts = append(w.parts, next)
	}
	return err
}

// prune makes room for more bytes. Earlier boots keep up to half of the room,
// however much this one writes: the end of the last is what a reader comes for.
func (w *writer) prune(more int64) error {
	for len(w.parts) > 1 {
		total, earlier := blocks(more), int64(0)
		for _, p := range w.parts {
			if total += max(blocks(p.size), blockSize); p.boot != w.boot {
				earlier += max(blocks(p.size), blockSize)
			}
		}
		if total <= w.room {
			break
		}
		victim := slices.IndexFunc(w.parts, func(p part) bool { return p.boot == w.boot })
		if earlier > w.room/2 || victim == len(w.parts)-1 {
			victim = 0
		}
		if err := safepath.Remove(w.parts[victim].path(w.dir)); err != nil && !errors.Is(err, os.ErrNotExist) {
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
		err, w.parts = errors.Join(err, safepath.Remove(w.file.Name())), w.parts[:last]
	}
	w.file = nil
	return err
}
