package mounts

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/safepath"
)

// loopAttempts is how often another program may take the free device first.
const loopAttempts = 16

// attach puts a file behind a free loop device. The kernel frees the device
// once it is neither open nor mounted.
func attach(path string, options fstab.Options) (*os.File, error) {
	mode := os.O_RDWR
	if options.Flags&unix.MS_RDONLY != 0 {
		mode = os.O_RDONLY
	}
	backing, err := safepath.OpenTarget(path, mode)
	if err != nil {
		return nil, err
	}
	defer backing.Close()
	control, err := os.OpenFile("/dev/loop-control", os.O_RDWR, 0)
	if err != nil {
		return nil, fmt.Errorf("there are no loop devices: %s; load the module loop first", err.Error())
	}
	defer control.Close()
	for attempt := 1; ; attempt++ {
		loop, err := attachToFree(control, backing, mode, options)
		if !errors.Is(err, unix.EBUSY) || attempt == loopAttempts {
			return loop, err
		}
	}
}

func attachToFree(control, backing *os.File, mode int, options fstab.Options) (*os.File, error) {
	n, err := unix.IoctlRetInt(int(control.Fd()), unix.LOOP_CTL_GET_FREE)
	if err != nil {
		return nil, fmt.Errorf("find a free loop device: %w", err)
	}
	path, err := locate(fmt.Sprintf("/dev/block/loop%d", n), commandPatience)
	if err != nil {
		return nil, err
	}
	loop, err := os.OpenFile(path, mode, 0)
	if err != nil {
		return nil, err
	}
	fd := int(loop.Fd())
	if err = unix.IoctlSetInt(fd, unix.LOOP_SET_FD, int(backing.Fd())); err == nil {
		info := unix.LoopInfo64{Flags: unix.LO_FLAGS_AUTOCLEAR, Offset: options.Offset, Sizelimit: options.SizeLimit}
		copy(info.File_name[:unix.LO_NAME_SIZE-1], backing.Name())
		if err = unix.IoctlLoopSetStatus64(fd, &info); err == nil {
			return loop, nil
		}
		_ = unix.IoctlSetInt(fd, unix.LOOP_CLR_FD, 0) // The first error is the one to tell.
	}
	return nil, errors.Join(fmt.Errorf("attach %s to %s: %w", backing.Name(), path, err), loop.Close())
}
