package mounts

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/safepath"
)

const (
	swapMagic = "SWAPSPACE2"
	// swapPrefer says that the low bits of swapon's flags are a priority.
	swapPrefer = 0x8000
)

// SwapOnAll turns on the swap entries.
func (j *Job) SwapOnAll(entries []fstab.Entry) {
	for _, e := range entries {
		if e.Swap() && !e.Foreign {
			j.fail(e, j.swapOn(e))
		}
	}
}

func (j *Job) swapOn(e fstab.Entry) error {
	device, err := j.device(e)
	if err != nil {
		return err
	}
	file, err := safepath.HoldTarget(device)
	if err != nil {
		return &fs.PathError{Op: "open", Path: device, Err: err}
	}
	defer file.Close()
	if device = file.Path; swapping(device) {
		return nil
	}
	if err := sizeZram(e, device); err != nil {
		return err
	}
	if err := makeSwap(device); err != nil {
		return err
	}
	flags := 0
	if e.SwapPriority != nil {
		flags = swapPrefer | *e.SwapPriority
	}
	name, _ := file.Pinned()
	return swapCall(unix.SYS_SWAPON, name, flags)
}

// swapping reports whether a device or a file is in use as swap, by whichever name.
func swapping(path string) bool {
	table, _ := os.ReadFile("/proc/swaps") // Absent in a kernel without swap.
	var want, have unix.Stat_t
	for line := range strings.Lines(string(table)) {
		name, _, _ := strings.Cut(line, " ")
		if unix.Stat(path, &want) != nil || unix.Stat(name, &have) != nil {
			continue
		}
		if want.Dev == have.Dev && want.Ino == have.Ino || want.Rdev != 0 && want.Rdev == have.Rdev {
			return true
		}
	}
	return false
}

// sizeZram leaves alone a device that has a size, since it may hold data.
func sizeZram(e fstab.Entry, device string) error {
	if e.ZramSize == (fstab.Size{}) {
		return nil
	}
	dir := filepath.Join("/sys/block", filepath.Base(device))
	size, err := os.ReadFile(dir + "/disksize")
	if err != nil {
		return fmt.Errorf("zramsize needs a zram device: %w", err)
	}
	if string(size) != "0\n" {
		return nil
	}
	if e.ZramStreams > 0 {
		_ = os.WriteFile(dir+"/max_comp_streams", []byte(strconv.Itoa(e.ZramStreams)), 0) // Today's kernels have a stream for each CPU.
	}
	var info unix.Sysinfo_t
	if err := unix.Sysinfo(&info); err != nil {
		return err
	}
	ram := uint64(info.Totalram) * uint64(info.Unit) //nolint:unconvert // It has 32 bits on arm.
	return os.WriteFile(dir+"/disksize", []byte(strconv.FormatUint(e.ZramSize.Of(ram), 10)), 0)
}

// makeSwap does the work of mkswap, which a device may lack.
func makeSwap(device string) error {
	page := os.Getpagesize()
	start := readHead(device, blankSize)
	if start.has(page-len(swapMagic), swapMagic) {
		return nil
	}
	if contents := start.contents(); contents != "" {
		return fmt.Errorf("it holds %s; run mkswap on it if it is to be swap", contents)
	}
	// O_EXCL refuses a block device that is in use.
	file, err := safepath.OpenFile(device, os.O_WRONLY|os.O_EXCL, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	const leastPages, version, lastPage = 10, 1024, 1028
	if size < int64(leastPages*page) {
		return fmt.Errorf("%d bytes are too few for swap", size)
	}
	header := make([]byte, page)
	binary.NativeEndian.PutUint32(header[version:], 1)
	binary.NativeEndian.PutUint32(header[lastPage:], uint32(min(size/int64(page)-1, math.MaxUint32)))
	copy(header[page-len(swapMagic):], swapMagic)
	if _, err := file.WriteAt(header, 0); err != nil {
		return err
	}
	return file.Sync()
}

// SwapOff stops the swapping to a device or a file.
func SwapOff(path string) error {
	path, err := locate(path, 0)
	if err == nil {
		err = swapCall(unix.SYS_SWAPOFF, path, 0)
	}
	if errors.Is(err, unix.EINVAL) {
		return errors.New("it is not in use as swap")
	}
	return err
}

func swapCall(trap uintptr, path string, flags int) error {
	name, err := unix.BytePtrFromString(path)
	if err != nil {
		return err
	}
	if _, _, errno := unix.Syscall(trap, uintptr(unsafe.Pointer(name)), uintptr(flags), 0); errno != 0 {
		return errno
	}
	return nil
}
