package sysprop

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapping is a file in shared memory. The file may be a damaged copy, so every
// offset that comes from it is checked.
type mapping []byte

func mapFile(path string, check func(mapping) error) (mapping, error) {
	fail := func(err error) (mapping, error) { return nil, &fs.PathError{Op: "open", Path: path, Err: err} }
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return fail(err)
	}
	defer unix.Close(fd)
	var stat unix.Stat_t
	if err := unix.Fstat(fd, &stat); err != nil {
		return fail(err)
	}
	if stat.Mode&unix.S_IFMT != unix.S_IFREG || stat.Size == 0 || stat.Size > math.MaxInt32 {
		return fail(errors.New("it is empty, too large or not a regular file"))
	}
	data, err := unix.Mmap(fd, 0, int(stat.Size), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return fail(err)
	}
	if err := check(data); err != nil {
		_ = unix.Munmap(data)
		return fail(err)
	}
	return data, nil
}

// has reports whether there are size bytes at an aligned offset.
func (m mapping) has(offset, size uint32) bool {
	return offset%4 == 0 && uint64(offset)+uint64(size) <= uint64(len(m))
}

func (m mapping) word(offset uint32) *uint32 { return (*uint32)(unsafe.Pointer(&m[offset])) }

// load returns a word, or 0 if there is none at offset.
func (m mapping) load(offset uint32) uint32 {
	if !m.has(offset, 4) {
		return 0
	}
	return atomic.LoadUint32(m.word(offset))
}

// text returns the NUL-terminated string at offset without copying it, so it
// suits only bytes that never change.
func (m mapping) text(offset uint32) string {
	if !m.has(offset, 1) {
		return ""
	}
	return unsafe.String(&m[offset], max(0, bytes.IndexByte(m[offset:], 0)))
}
