package vm

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/deploy/internal/vm/vmboot"
)

// board is how QEMU emulates an architecture.
type board struct {
	qemu, debian string
	// args choose the machine, and add the serial port for the guest, which becomes ttyS with the number port.
	args, console string
	port          uint32
	// cpu is one that is quick to emulate.
	cpu string
}

var boards = map[rootfs.Arch]board{
	rootfs.AMD64:   {"qemu-system-x86_64", "qemu-system-x86", "-M q35 -device isa-serial,chardev=guest,index=1", "ttyS0", 1, "qemu64"},
	rootfs.ARM64:   {"qemu-system-aarch64", "qemu-system-arm", "-M virt -device pci-serial,chardev=guest", "ttyAMA0", 0, "cortex-a57"},
	rootfs.ARM:     {"qemu-system-arm", "qemu-system-arm", "-M virt,highmem=off -device pci-serial,chardev=guest", "ttyAMA0", 0, "cortex-a15"},
	rootfs.RISCV64: {"qemu-system-riscv64", "qemu-system-misc", "-M virt -device pci-serial,chardev=guest", "ttyS0", 1, "rv64"},
}

func (m Machine) arguments(accel Accel, cmdline string, data []string) []string {
	b := boards[m.Arch]
	processor := []string{"-accel", "tcg", "-cpu", b.cpu}
	if accel == KVM {
		processor = []string{"-accel", "kvm", "-cpu", "host"}
	}
	// It starts paused, so that no event is missed.
	fixed := fmt.Sprintf(`-nodefaults -no-user-config -display none -nic none -m 512 -no-reboot -S -initrd /dev/fd/%d
		-chardev file,id=console,path=/dev/stdout,append=on -serial chardev:console -chardev socket,id=guest,fd=%d
		-chardev socket,id=events,fd=%d -mon chardev=events,mode=control`, initrdFD, portFD, monitorFD)
	if m.Arch == rootfs.AMD64 {
		// On a busy host the emulated timer is late, and the kernel's test of it panics.
		cmdline = "no_timer_check " + cmdline
	}
	cmdline = fmt.Sprintf("console=%s quiet panic=-1 rdinit=%s %s", b.console, path.Join(vmboot.Dir, vmboot.Name), cmdline)
	return slices.Concat(strings.Fields(fixed), strings.Fields(b.args), processor, []string{"-kernel", m.Kernel, "-append", cmdline}, data, m.Args)
}

// attachData returns the arguments that give the machine a folder or a disk image, which it creates if need be.
func attachData(name string) (vmboot.Data, []string, error) {
	if name == "" {
		return "", nil, nil
	}
	name, err := filepath.Abs(name)
	if err != nil {
		return "", nil, err
	}
	info, err := os.Stat(name)
	isDisk := err == nil && !info.IsDir()
	if errors.Is(err, fs.ErrNotExist) {
		if isDisk = filepath.Ext(name) == ".img"; isDisk {
			err = createDisk(name)
		} else {
			err = os.MkdirAll(name, 0o755)
		}
	}
	quoted := strings.ReplaceAll(name, ",", ",,")
	if isDisk {
		return vmboot.Disk, []string{
			"-drive", "if=none,id=data,format=raw,file=" + quoted, "-device", "virtio-blk-pci,drive=data,serial=" + vmboot.DataTag,
		}, err
	}
	// Owners, modes and nodes are kept in extended attributes, so the machine gains no rights on the host.
	return vmboot.Share, []string{"-virtfs", "local,security_model=mapped-xattr,mount_tag=" + vmboot.DataTag + ",path=" + quoted}, err
}

func createDisk(name string) error {
	program, err := exec.LookPath("mke2fs")
	if err != nil {
		program = "/sbin/mke2fs" // Debian leaves that folder off an ordinary user's PATH.
	}
	if out, err := exec.Command(program, "-q", "-t", "ext4", name, "256M").CombinedOutput(); err != nil {
		_ = os.Remove(name) // It may not be there.
		return fmt.Errorf("create %s with mke2fs, from e2fsprogs: %w %s", name, err, out)
	}
	return nil
}
