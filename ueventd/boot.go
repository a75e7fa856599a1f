package ueventd

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/ueventd/internal/devices"
	"github.com/initkit/initkit/ueventd/internal/firmware"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

const (
	coldbootDone = "ro.cold_boot_done"
	// coldbootFile stood for the property through Android 10.
	coldbootFile  = "/dev/.coldboot_done"
	bootCompleted = "sys.boot_completed"
)

// boot is ueventd's part in the boot. A successor repeats what was not finished.
type boot struct {
	area    *sysprop.Reader
	manager *devices.Manager
}

// begin comes before any device is handled.
func (b boot) begin() {
	if b.area.Get(coldbootDone) != "" {
		return
	}
	// Even where it means nothing, since Android's rc files remove it.
	b.note(os.WriteFile(firmware.BootingFile, nil, 0o644))
	if b.manager.Inactive != nil {
		return
	}
	b.note(offerModprobe())
	// Android's first stage loads these, but our PID 1 reads no configuration.
	requests, err := kmod.ReadList(kmod.BootList("/"))
	b.note(err)
	for _, request := range requests {
		b.manager.Modules.Request(request)
	}
}

// finish lets the boot go on once the devices are there, and waits for its end.
func (b boot) finish(ctx context.Context) error {
	if err := b.manager.Coldboot(ctx); err != nil {
		return err
	}
	if b.area.Get(coldbootDone) == "" {
		b.note(os.WriteFile(coldbootFile, nil, 0o644))
		if err := sysprop.Set(ctx, coldbootDone, "true"); err != nil {
			return fmt.Errorf("end the wait for coldboot: %w", err)
		}
	}
	// Android's rc files remove the file once the firmware's partitions are
	// mounted. For all others, the end of the boot has to do.
	if _, err := b.area.Wait(ctx, bootCompleted, func(value string) bool { return value == "1" }); err != nil {
		return err
	}
	b.note(os.Remove(firmware.BootingFile))
	return nil
}

func (b boot) note(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		b.manager.Log.Report(err)
	}
}

// offerModprobe has the kernel run our modprobe, if the one that it would run is absent.
func offerModprobe() error {
	const (
		setting = "/proc/sys/kernel/modprobe"
		ours    = layout.BinDir + "/modprobe"
	)
	// In a container, even a privileged one, the setting is the host's, and so is the path in it.
	if proc.Contained("") {
		return nil
	}
	value, err := os.ReadFile(setting)
	program := strings.TrimSpace(string(value))
	if err != nil || program == "" { // An empty one turns loading on demand off.
		return err
	}
	if _, err := os.Stat(program); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if _, err := os.Stat(ours); err != nil {
		return err
	}
	return sysfs.Write(setting, ours)
}
