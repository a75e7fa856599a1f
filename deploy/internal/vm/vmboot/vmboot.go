// Package vmboot is the first program in the machine of "initkit run --vm". It
// mounts /data, starts the guest, and leaves the rest of the machine to /init as
// the kernel made it.
package vmboot

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/internal/kmod"
)

const (
	// Name is the name under which the multi-call binary runs [Main].
	Name = "initkit-vm"
	// Dir holds a link of that name. It is gone before /init runs.
	Dir = "/.initkit"
	// PlanFile holds the [Plan].
	PlanFile = Dir + "/plan"
	// DataTag is the serial number of the disk, or the tag of the share, for /data.
	DataTag = "initkit-data"
)

// Data is the type of the file system on /data.
type Data string

// The kinds of /data, beside none.
const (
	Disk  Data = "ext4"
	Share Data = "9p"
)

// Plan is all that this stage needs to know.
type Plan struct {
	Job  guest.Job
	Data Data
	// Port is the N of the ttyS that leads to the host.
	Port uint32
}

// Main is the stage. If it fails, the machine is powered off.
func Main([]string) int {
	var plan Plan
	data, err := os.ReadFile(PlanFile)
	status := guest.RunStage(Name, func() error {
		if err == nil {
			err = json.Unmarshal(data, &plan)
		}
		if err != nil {
			return fmt.Errorf(`only "initkit run --vm" starts this stage: %w`, err)
		}
		return boot(plan)
	})
	if plan.Job.Machine {
		_ = unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF) // Or else the kernel panics, which ends QEMU too.
	}
	return status
}

func boot(plan Plan) error {
	port, err := openPort(plan.Port)
	if err != nil {
		return fmt.Errorf("open the serial port to the host, for which the kernel needs the 8250 driver built in: %w", err)
	}
	if err := os.RemoveAll(Dir); err != nil {
		return err
	}
	if plan.Data != "" {
		if err := mountData(plan.Data); err != nil {
			return fmt.Errorf("--data: %w", err)
		}
	}
	return guest.Boot(plan.Job, port)
}

func openPort(n uint32) (*os.File, error) {
	const node, ttyMajor, firstSerial = Dir + "/port", 4, 64
	if err := unix.Mknod(node, unix.S_IFCHR|0o600, int(unix.Mkdev(ttyMajor, firstSerial+n))); err != nil {
		return nil, err
	}
	port, err := os.OpenFile(node, os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	raw := unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.CLOCAL | unix.B115200}
	raw.Cc[unix.VMIN] = 1
	return port, unix.IoctlSetTermios(int(port.Fd()), unix.TCSETS, &raw)
}

func mountData(kind Data) (err error) {
	for dir, fs := range map[string]string{"/proc": "proc", "/sys": "sysfs"} {
		if err := unix.Mount(fs, dir, fs, 0, ""); err != nil {
			return fmt.Errorf("mount %s: %w", dir, err)
		}
		defer func() { err = errors.Join(err, unix.Unmount(dir, 0)) }()
	}
	driver, source, options := "virtio_blk", "", ""
	if kind == Share {
		driver, source, options = "9pnet_virtio", DataTag, "trans=virtio,msize=262144,cache=mmap,access=client"
	}
	tables := kmod.ReadDevice("/")
	for _, name := range []string{"virtio_pci", driver, string(kind)} {
		// One that is not found may be built in.
		if _, err := tables.Load(context.Background(), name); err != nil && !errors.Is(err, kmod.ErrNotFound) {
			return err
		}
	}
	if kind == Disk {
		source, err = findDisk()
	}
	if err == nil {
		err = unix.Mount(source, "/data", string(kind), unix.MS_NOSUID|unix.MS_NODEV, options)
	}
	if errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("it holds no %s file system", kind)
	} else if err != nil {
		return fmt.Errorf("%w; the kernel needs virtio_pci, %s and %s, built in or from --modules", err, driver, kind)
	}
	return nil
}

// findDisk makes a node for the data disk, under the name that it will have later too.
func findDisk() (string, error) {
	disks, _ := filepath.Glob("/sys/block/vd*") // The pattern is well formed.
	for _, disk := range disks {
		if serial, _ := os.ReadFile(disk + "/serial"); strings.TrimSpace(string(serial)) != DataTag {
			continue
		}
		var major, minor uint32
		numbers, err := os.ReadFile(disk + "/dev")
		if err == nil {
			_, err = fmt.Sscanf(string(numbers), "%d:%d", &major, &minor)
		}
		if err != nil {
			return "", err
		}
		node := "/dev/" + filepath.Base(disk)
		return node, unix.Mknod(node, unix.S_IFBLK|0o600, int(unix.Mkdev(major, minor)))
	}
	return "", errors.New("the disk did not appear")
}
