package toolbox

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
)

// output is where logcat prints: its stdout, or a file that it may rotate.
type output struct {
	*bufio.Writer
	options *options
	file    *os.File
	size    int64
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

func (o *output) write(text []byte) error {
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

func (o *output) close() error {
	err := o.Flush()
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
