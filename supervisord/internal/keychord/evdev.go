package keychord

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// keys has a bit for each key, as the kernel lays them out on a little-endian machine.
type keys [rc.MaxKeycode/8 + 1]byte

func (k *keys) has(key rc.Keycode) bool { return k[key/8]&(1<<(key%8)) != 0 }

func (k *keys) set(key rc.Keycode, down bool) {
	if k[key/8] &^= 1 << (key % 8); down {
		k[key/8] |= 1 << (key % 8)
	}
}

// The requests of linux/input.h.
const (
	readKeys   = 2<<30 | unsafe.Sizeof(keys{})<<16 | 'E'<<8
	getDown    = readKeys | 0x18                                        // EVIOCGKEY
	getOffered = readKeys | (0x20 + unix.EV_KEY)                        // EVIOCGBIT
	setMask    = 1<<30 | unsafe.Sizeof(eventMask{})<<16 | 'E'<<8 | 0x93 // EVIOCSMASK

	// eventSize is that of two longs for the time, and then a type, a code and a value.
	eventSize = int(2*unsafe.Sizeof(uintptr(0))) + 8
	dropped   = 3 // SYN_DROPPED
)

type eventMask struct {
	kind, size uint32
	codes      uint64
}

// device is an evdev node.
type device struct {
	file *os.File
	// down belongs to the Watcher.
	down keys
}

// open returns nil unless the node is evdev's, and has one of the keys.
func open(path string, wanted []rc.Keycode) *device {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil
	}
	d := &device{file: file}
	var offered, kinds, codes keys
	if d.ioctl(getOffered, unsafe.Pointer(&offered)) != nil || !slices.ContainsFunc(wanted, offered.has) {
		_ = file.Close()
		return nil
	}
	// With these masks no touch, and no other key, wakes supervisord.
	kinds.set(unix.EV_KEY, true)
	for _, key := range wanted {
		codes.set(key, true)
	}
	d.mask(unix.EV_SYN, &kinds)
	d.mask(unix.EV_KEY, &codes)
	return d
}

func (d *device) mask(kind uint32, codes *keys) {
	var pinned runtime.Pinner
	defer pinned.Unpin()
	pinned.Pin(codes)
	mask := eventMask{kind, uint32(len(codes)), uint64(uintptr(unsafe.Pointer(codes)))}
	_ = d.ioctl(setMask, unsafe.Pointer(&mask)) // Old kernels lack it.
}

func (d *device) ioctl(request uintptr, arg unsafe.Pointer) error {
	raw, err := d.file.SyscallConn()
	if err != nil {
		return err
	}
	var errno unix.Errno
	err = raw.Control(func(fd uintptr) { _, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(arg)) })
	if errno != 0 {
		return errno
	}
	return err
}

// read reports the keys that are down after each change. It returns whether the device has gone, or else was closed.
func (d *device) read(report func(down keys)) (gone bool) {
	var down keys
	events := make([]byte, 64*eventSize)
	for stale := true; ; {
		if stale {
			_ = d.ioctl(getDown, unsafe.Pointer(&down)) // If it fails, so does the read.
			report(down)
		}
		n, err := d.file.Read(events)
		if err != nil {
			return errors.Is(err, unix.ENODEV)
		}
		stale = false
		for event := range slices.Chunk(events[:n], eventSize) {
			fields := event[eventSize-8:]
			kind, code := binary.NativeEndian.Uint16(fields), rc.Keycode(binary.NativeEndian.Uint16(fields[2:]))
			if stale = kind == unix.EV_SYN && code == dropped; stale {
				break
			}
			if kind == unix.EV_KEY && code <= rc.MaxKeycode {
				down.set(code, binary.NativeEndian.Uint32(fields[4:]) != 0)
				report(down)
			}
		}
	}
}
