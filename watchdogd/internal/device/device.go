// Package device is the thin layer over the kernel's watchdog driver.
package device

import (
	"errors"
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Info is what a driver says of itself and of the last reset.
type Info struct {
	Identity string
	// BootStatus holds WDIOF_ flags.
	BootStatus int
	// StopsOnClose marks a driver without "magic close", which the end of the
	// process disarms.
	StopsOnClose bool
}

// Device is an open watchdog.
type Device struct {
	fd int
}

// Open starts the countdown, or feeds the one that is running.
func Open(path string) (*Device, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return &Device{fd}, nil
}

// Info leaves out what the driver does not tell.
func (d *Device) Info() Info {
	var info Info
	if support, err := unix.IoctlGetWatchdogInfo(d.fd); err == nil {
		info.Identity = unix.ByteSliceToString(support.Identity[:])
		info.StopsOnClose = support.Options&unix.WDIOF_MAGICCLOSE == 0
	}
	if flags, err := d.ioctl(unix.WDIOC_GETBOOTSTATUS, 0); err == nil && flags > 0 {
		info.BootStatus = int(flags)
	}
	return info
}

// Feed restarts the countdown. A write works with drivers that know no ioctl.
func (d *Device) Feed() error {
	_, err := unix.Write(d.fd, []byte{0})
	return err
}

// SetTimeout returns what the driver granted, which it may have rounded. It feeds too.
func (d *Device) SetTimeout(want time.Duration) (time.Duration, error) {
	return d.seconds(unix.WDIOC_SETTIMEOUT, want)
}

// Timeout returns the present timeout.
func (d *Device) Timeout() (time.Duration, error) { return d.seconds(unix.WDIOC_GETTIMEOUT, 0) }

// TimeLeft returns the time until the reset.
func (d *Device) TimeLeft() (time.Duration, error) { return d.seconds(unix.WDIOC_GETTIMELEFT, 0) }

// Stop ends the countdown. It does not rely on the magic close, because close
// succeeds even where the watchdog cannot be stopped.
func (d *Device) Stop() error {
	switch _, err := d.ioctl(unix.WDIOC_SETOPTIONS, unix.WDIOS_DISABLECARD); {
	case errors.Is(err, unix.EBUSY):
		return errors.New("the driver has nowayout set")
	case err != nil:
		return fmt.Errorf("the driver cannot be stopped: %w", err)
	}
	// Without this, some old drivers start again when they are closed.
	_, _ = unix.Write(d.fd, []byte("V"))
	return nil
}

// Close leaves the countdown running, unless Stop has ended it.
func (d *Device) Close() { _ = unix.Close(d.fd) }

func (d *Device) seconds(request uintptr, in time.Duration) (time.Duration, error) {
	out, err := d.ioctl(request, int32(in/time.Second))
	return time.Duration(out) * time.Second, err
}

// ioctl is for the requests that read and write one int, which x/sys has no call for.
func (d *Device) ioctl(request uintptr, value int32) (int32, error) {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(d.fd), request, uintptr(unsafe.Pointer(&value))); errno != 0 {
		return 0, errno
	}
	return value, nil
}
