// Package procfs reads the state of memory and of processes from /proc. It
// allocates only to report a malformed file, since it runs when memory is gone.
package procfs

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// KB is an amount of memory, in units of 1,024 bytes.
type KB int64

// Page returns the size of a page.
func Page() KB { return KB(os.Getpagesize() / 1024) }

// FS is an open /proc. It is not safe for concurrent use.
type FS struct {
	root string
	dir  int
	// These stay open, so that the kernel has their buffers ready.
	files [len(memoryFiles)]int

	path    []byte
	text    [4096]byte
	entries [4096]byte
}

// Open opens the folder where procfs is mounted.
func Open(root string) (*FS, error) {
	dir, err := unix.Open(root, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: root, Err: err}
	}
	f := &FS{root: root, dir: dir, path: make([]byte, 0, 64)}
	for i, name := range memoryFiles {
		// A kernel may lack any of them but meminfo, whose absence Memory reports.
		f.files[i], _ = unix.Openat(dir, name, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	}
	return f, nil
}

// Close releases the files.
func (f *FS) Close() {
	for _, fd := range append(f.files[:], f.dir) {
		if fd >= 0 {
			_ = unix.Close(fd)
		}
	}
}

// openPath opens f.path. Unlike unix.Openat, it makes no copy of the name.
func (f *FS) openPath() (int, error) {
	name := append(f.path, 0) //nolint:gocritic // f.path is kept without the NUL, for messages.
	fd, _, errno := unix.Syscall6(unix.SYS_OPENAT, uintptr(f.dir), uintptr(unsafe.Pointer(&name[0])), unix.O_RDONLY|unix.O_CLOEXEC, 0, 0, 0)
	if errno != 0 {
		return -1, errno
	}
	return int(fd), nil
}

var errCutShort = errors.New("its last line is cut short")

// lines reads a file from its start, a buffer at a time. A line that is longer
// than the buffer, such as a list of groups, is passed over.
type lines struct {
	fd     int
	buffer []byte
	unread []byte
	offset int64
	// key and rest are the present line's first word, and what follows it.
	key, rest []byte
	err       error
}

func (l *lines) next() bool {
	for overlong := false; l.err == nil; {
		if end := bytes.IndexByte(l.unread, '\n'); end >= 0 {
			l.rest, l.unread = l.unread[:end], l.unread[end+1:]
			if !overlong {
				l.key = l.word()
				return true
			}
			overlong = false
			continue
		}
		if len(l.unread) == len(l.buffer) {
			l.unread, overlong = nil, true
		}
		kept := copy(l.buffer, l.unread)
		n, err := unix.Pread(l.fd, l.buffer[kept:], l.offset)
		if l.err = err; err != nil || n == 0 {
			if err == nil && kept > 0 {
				l.err = errCutShort
			}
			break
		}
		l.unread, l.offset = l.buffer[:kept+n], l.offset+int64(n)
	}
	return false
}

func isSeparator(c byte) bool {
	return c == ' ' || c == '\t' || c == '\n' || c == '=' || c == ','
}

// word takes the next word of the line. It is empty at the end.
func (l *lines) word() []byte {
	start := 0
	for start < len(l.rest) && isSeparator(l.rest[start]) {
		start++
	}
	end := start
	for end < len(l.rest) && !isSeparator(l.rest[end]) {
		end++
	}
	word := l.rest[start:end]
	l.rest = l.rest[end:]
	return word
}

// number takes the next word as a number, and otherwise ends the reading with an error.
func (l *lines) number() int64 {
	word := l.word()
	n, ok := decimal(word)
	if !ok && l.err == nil {
		l.err = fmt.Errorf("%q after %q is not a number", word, l.key)
	}
	return n
}

// decimal parses a number that may be negative. Its digits are limited so that
// the sums and percentages of such numbers cannot overflow.
func decimal(word []byte) (n int64, ok bool) {
	const maxDigits = 16
	digits := word
	if len(word) > 0 && word[0] == '-' {
		digits = word[1:]
	}
	if len(digits) == 0 || len(digits) > maxDigits {
		return 0, false
	}
	for _, c := range digits {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = n*10 + int64(c-'0')
	}
	if len(digits) < len(word) {
		n = -n
	}
	return n, true
}
