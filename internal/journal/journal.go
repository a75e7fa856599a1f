// Package journal keeps a daemon's state in a file on tmpfs, so that a kill at
// any instruction leaves it usable.
//
// The state is a map from keys to bytes. A commit appends one frame of changes,
// which counts wholly or not at all. Nothing is synced: the file has to outlive
// a process, not the kernel.
package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// Key names one record.
type Key string

// Version is the owner's number for the meaning of its records.
type Version uint32

// Records is a whole state.
type Records map[Key][]byte

// ErrUnreadable means that the file is damaged, or is of a newer version. It is
// left as it was found.
var ErrUnreadable = errors.New("saved state cannot be read")

// slack is how far the file may outgrow twice its compacted size.
const slack = 256 << 10

// Journal is an open state file. It is not safe for concurrent use.
type Journal struct {
	path      string
	version   Version
	file      *os.File
	size      int64
	compactAt int64
	// emptied is set while the state is in its owner's memory alone.
	emptied bool
}

// Open reads the state at path, which is empty if there is no file yet.
func Open(path string, version Version) (*Journal, Records, error) {
	j := &Journal{path: path, version: version}
	records, err := j.read()
	if errors.Is(err, fs.ErrNotExist) {
		return j, Records{}, j.Replace(&Batch{})
	}
	if err != nil {
		return nil, nil, err
	}
	if j.file, err = os.OpenFile(path, os.O_WRONLY, 0); err != nil {
		return nil, nil, err
	}
	// Drop the half-written frame of a predecessor that was killed.
	if err := j.file.Truncate(j.size); err != nil {
		return nil, nil, errors.Join(err, j.file.Close())
	}
	j.compactAt = 2*int64(records.size()) + slack
	return j, records, nil
}

// Read returns the state at path, and changes nothing. Its owner may be running.
func Read(path string, version Version) (Records, error) {
	return (&Journal{path: path, version: version}).read()
}

func (j *Journal) read() (Records, error) {
	data, err := os.ReadFile(j.path)
	if err != nil {
		return nil, err
	}
	records, size, err := decode(data, j.version)
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %w", j.path, ErrUnreadable, err)
	}
	j.size = int64(size)
	return records, nil
}

// Commit applies the batch. After an error the state is as it was before.
func (j *Journal) Commit(b *Batch) error {
	if b.Empty() {
		return nil
	}
	frame := b.frame()
	if _, err := j.file.WriteAt(frame, j.size); err != nil {
		return errors.Join(err, j.file.Truncate(j.size))
	}
	j.size += int64(len(frame))
	if j.size >= j.compactAt && j.compact() != nil {
		// The commit stands. With no room for a second copy, try again later.
		j.compactAt = j.size + slack
	}
	return nil
}

// Keep is Commit for an owner that carries on when the file system is full. The
// function whole adds its entire state to a batch, with these changes made.
//
// A file that lacks a change would mislead a successor, so it is emptied, which
// often makes room to write it afresh. If not, each later call tries again. Only
// the first failure in a row is returned.
func (j *Journal) Keep(b *Batch, whole func(*Batch)) error {
	failing := j.emptied
	if !failing && j.Commit(b) == nil {
		return nil
	}
	var all Batch
	whole(&all)
	err := errors.Join(j.file.Truncate(0), j.Replace(&all))
	if j.emptied = err != nil; !j.emptied || failing {
		return nil
	}
	return fmt.Errorf("cannot save the state: %w; until there is room, it is kept in memory alone", err)
}

func (j *Journal) compact() error {
	records, err := j.read()
	if err != nil {
		return err
	}
	return j.Replace(batchOf(records))
}

// Replace makes the batch the whole state. After an error the state is as it
// was before.
func (j *Journal) Replace(b *Batch) error {
	next := j.path + ".new"
	file, err := os.OpenFile(next, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	head, frame := header(j.version), b.frame()
	if _, err = file.Write(head); err == nil {
		_, err = file.Write(frame)
	}
	if err == nil {
		err = os.Rename(next, j.path)
	}
	if err != nil {
		return errors.Join(err, file.Close(), os.Remove(next))
	}
	if j.file != nil {
		_ = j.file.Close() // Its contents are superseded.
	}
	j.file, j.size = file, int64(len(head)+len(frame))
	j.compactAt = 2*j.size + slack
	return nil
}

// Close releases the file and leaves the state in it.
func (j *Journal) Close() error { return j.file.Close() }
