package toolbox

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"
)

// output is where logcat prints: its stdout, or a file that it may rotate.
//
// A file is dated as its newest entry is. So the next logcat knows where to go
// on, whatever the format.
type output struct {
	*bufio.Writer
	options *options
	file    *os.File
	size    int64
	// newest is the time of the newest entry that has been written, or zero.
	newest time.Time
}

func openOutput(stdout io.Writer, o *options) (*output, error) {
	out := &output{Writer: bufio.NewWriter(stdout), options: o}
	if o.file == "" {
		return out, nil
	}
	return out, out.open()
}

func (o *output) open() (err error) {
	if o.file, err = os.OpenFile(o.options.file, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640); err != nil {
		return err
	}
	o.Reset(o.file)
	o.size, _ = o.file.Seek(0, io.SeekEnd) // A device or a pipe has no size.
	return nil
}

func (o *output) write(text []byte, when time.Time) error {
	if when.After(o.newest) && !when.After(time.Now()) { // Any writer may claim a time that is yet to come.
		o.newest = when
	}
	_, err := o.Write(text)
	if o.size += int64(len(text)); err != nil || o.options.rotateKiB == 0 || o.size>>10 < int64(o.options.rotateKiB) {
		return err
	}
	if err := o.close(); err != nil {
		return err
	}
	path, count := o.options.file, o.options.rotateCount
	for i := count; i > 0; i-- {
		if err := os.Rename(rotated(path, i-1, count), rotated(path, i, count)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return o.open()
}

func (o *output) flush() error {
	err := o.Flush()
	if o.file == nil || o.newest.IsZero() {
		return err
	}
	if info, err := o.file.Stat(); err == nil && info.Mode().IsRegular() {
		_ = os.Chtimes(o.options.file, time.Time{}, o.newest) // For another user's file, the time of the write has to do.
	}
	return err
}

func (o *output) close() error {
	err := o.flush()
	if o.file != nil {
		err, o.file = cmp.Or(err, o.file.Close()), nil
	}
	return err
}

// rotated returns the name of a file that has been rotated i times of count.
func rotated(path string, i, count uint32) string {
	if i == 0 {
		return path
	}
	return fmt.Sprintf("%s.%0*d", path, len(strconv.FormatUint(uint64(count), 10)), i)
}

func removeRotated(path string, count uint32) error {
	for i := range count + 1 {
		if err := os.Remove(rotated(path, i, count)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}

// newestHeld returns the time of the newest entry in the files, or zero.
func newestHeld(o *options) time.Time {
	for i := range uint32(2) { // The first is empty just after a rotation.
		info, err := os.Stat(rotated(o.file, i, o.rotateCount))
		if err == nil && info.Mode().IsRegular() && info.Size() > 0 && !info.ModTime().After(time.Now()) {
			return info.ModTime()
		}
	}
	return time.Time{}
}

// claimFiles removes the files if they were written with another --id, and notes this one.
func claimFiles(o *options) error {
	path := o.file + ".id"
	old, err := os.ReadFile(path)
	if err == nil && string(old) == o.id {
		return nil
	}
	if err == nil {
		if err := removeRotated(o.file, o.rotateCount); err != nil {
			return err
		}
	}
	return os.WriteFile(path, []byte(o.id), 0o600)
}
