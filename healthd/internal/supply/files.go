package supply

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/healthd/internal/battery"
	"github.com/initkit/initkit/internal/textfile"
)

// maxFile is far more than any value needs.
const maxFile = 512

// folder reads one supply's files. Whatever goes wrong with one, only its value is unknown.
type folder struct {
	path, name string
	faults     *[]battery.Fault
}

func (f folder) fault(file, format string, args ...any) {
	*f.faults = append(*f.faults, battery.Fault{Supply: f.name, File: file, Problem: fmt.Sprintf(format, args...)})
}

func (f folder) has(file string) bool {
	return unix.Access(filepath.Join(f.path, file), unix.F_OK) == nil
}

func (f folder) text(file string) (value string, ok bool) {
	data, err := readFile(filepath.Join(f.path, file))
	if err == nil {
		value, err = textfile.Decode(data)
	}
	switch {
	case err == nil:
		return strings.ToValidUTF8(strings.Trim(value, " \t\n\x00"), "?"), true
	case errors.Is(err, unix.ENOENT), errors.Is(err, unix.ENOTDIR), errors.Is(err, unix.ENODATA), errors.Is(err, unix.ENODEV):
		// The last two are how a driver says that it has no value just now.
	default:
		f.fault(file, "%v", err)
	}
	return "", false
}

// readFile keeps clear of Go's poller, which would wait for ever on a driver that answers EAGAIN.
func readFile(path string) ([]byte, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	data := make([]byte, maxFile+1)
	n, err := unix.Read(fd, data)
	if n > maxFile {
		err = fmt.Errorf("it is longer than %d bytes", maxFile)
	}
	return data[:max(n, 0)], err
}

// span is the values that a file can sensibly hold.
type span struct{ least, most int64 }

var (
	signed   = span{math.MinInt32, math.MaxInt32}
	unsigned = span{0, math.MaxInt32}
)

// number returns the value of the first of the files that has one.
func (f folder) number(valid span, files ...string) *int64 {
	for _, file := range files {
		text, ok := f.text(file)
		if !ok {
			continue
		}
		switch n, err := strconv.ParseInt(text, 10, 64); {
		case err != nil:
			f.fault(file, "%.40q is not a whole number", text)
		case n >= valid.least && n <= valid.most:
			return &n
		case n != -1: // That one means "not available" in many drivers.
			f.fault(file, "%d is not between %d and %d", n, valid.least, valid.most)
		}
	}
	return nil
}

// word looks a file's text up, in any case. It returns 0 if there is no such word.
func word[E ~int32](f folder, file string, words map[string]E) E {
	text, ok := f.text(file)
	value, known := words[strings.ToLower(text)]
	if ok && !known {
		f.fault(file, "%.40q is not a known value", text)
	}
	return value
}

// code reads an enum that a file holds as a number, from 0 to last.
func code[E ~int32](f folder, file string, last E) E {
	if n := f.number(span{0, int64(last)}, file); n != nil {
		return E(*n)
	}
	return 0
}
