// Package vm boots a device on a real kernel, in QEMU.
//
// The root is an initramfs. The first serial port is the console, and another is
// the link to the guest, so a kernel needs no module to be driven.
package vm

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/host"
	"github.com/initkit/initkit/deploy/internal/image"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/deploy/internal/vm/vmboot"
)

// Drivers are the modules for the hardware that QEMU offers, and for what the
// daemons and the rc commands use. They stand in for all of a distribution's,
// which would fill the machine's memory.
var Drivers = strings.Fields(`virtio_pci virtio_blk virtio_net virtio_console virtio_rng virtio_input 9pnet_virtio 9p
	ext4 vfat nls_cp437 nls_ascii squashfs overlay loop zram lzo-rle i6300esb evdev uinput button battery ac`)

// Machine describes the hardware.
type Machine struct {
	Arch   rootfs.Arch
	Kernel string
	Accel  Accel
	// Args go last on QEMU's command line.
	Args []string
}

// kernelTime is what a kernel may take beside the boot of the device.
const kernelTime = 30 * time.Second

// The descriptors that QEMU starts with.
const (
	initrdFD = 3 + iota
	portFD
	monitorFD
)

// Start is a [host.Start]. It leaves descriptors open when it fails, since the program then exits.
func (m Machine) Start(options host.Options, job guest.Job) (*host.Device, error) {
	b := boards[m.Arch]
	program, err := exec.LookPath(b.qemu)
	if err != nil {
		return nil, fmt.Errorf("--vm needs %s; on Debian, install %s", b.qemu, b.debian)
	}
	if err := unix.Access(m.Kernel, unix.R_OK); err != nil {
		return nil, fmt.Errorf("--kernel %s: %w", m.Kernel, err)
	}
	kvmErr := checkKVM(m.Arch)
	if m.Accel == KVM && kvmErr != nil {
		return nil, fmt.Errorf("--accel kvm: %w", kvmErr)
	}
	job.Machine = true
	plan := vmboot.Plan{Job: job, Port: b.port}
	var dataArgs []string
	if plan.Data, dataArgs, err = attachData(options.Data); err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	initrd, err := m.initrd(options, plan)
	if err != nil {
		return nil, err
	}
	defer initrd.Close()
	start := func(accel Accel) (machine, error) {
		cmd := exec.Command(program, m.arguments(accel, options.Cmdline, dataArgs)...)
		cmd.ExtraFiles = []*os.File{initrd}
		return launch(cmd, options.BootTimeout+kernelTime)
	}
	accel := m.Accel
	if accel == Auto && kvmErr == nil {
		info, err := initrd.Stat()
		if err != nil {
			return nil, err
		}
		tried, err := start(KVM)
		if err != nil {
			return nil, err
		}
		err = tried.runsGuest(kvmTime(info.Size()))
		if err == nil {
			return tried.Device, nil
		}
		options.Notify(err.Error() + "; emulating the machine instead, as --accel tcg does at once")
	}
	if accel == Auto {
		accel = TCG
	}
	started, err := start(accel)
	return started.Device, err
}

func (m Machine) initrd(options host.Options, plan vmboot.Plan) (*os.File, error) {
	if err := addShell(options.Root, m.Arch); err != nil && len(options.Command) == 0 {
		return nil, err
	}
	saved, err := json.Marshal(plan)
	if err != nil {
		return nil, err
	}
	options.Root.File(vmboot.PlanFile, string(saved))
	options.Root.Symlink(path.Join(vmboot.Dir, vmboot.Name), rootfs.MultiCall)
	return guest.AnonymousFile(func(to io.Writer) error {
		buffer := bufio.NewWriter(to)
		return errors.Join(image.Image{Root: options.Root, Time: time.Now()}.CPIO(buffer), buffer.Flush())
	})
}

func launch(cmd *exec.Cmd, patience time.Duration) (machine, error) {
	var ours [2]*os.File
	for i := range ours {
		pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		if err != nil {
			return machine{}, os.NewSyscallError("socketpair", err)
		}
		ours[i], cmd.ExtraFiles = os.NewFile(uintptr(pair[0]), "qemu"), append(cmd.ExtraFiles, os.NewFile(uintptr(pair[1]), "qemu"))
	}
	port := &watchedPort{ReadWriteCloser: ours[0], spoke: make(chan struct{})}
	monitor := ours[1]
	link, err := guest.ListenSerial(port)
	if err != nil {
		return machine{}, err
	}
	raw, stdout, err := os.Pipe()
	if err != nil {
		return machine{}, err
	}
	console, relayed := io.Pipe()
	panicked := make(chan bool, 1)
	go func() { panicked <- relayConsole(relayed, raw) }()
	cmd.Stdout, cmd.Stderr = stdout, stdout
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: unix.SIGKILL}
	started, ended := make(chan error), make(chan host.Ending, 1)
	exited := make(chan struct{})
	var failure error
	go func() {
		runtime.LockOSThread() // The signal of its parent's death comes when this thread ends.
		err := cmd.Start()
		for _, file := range append(cmd.ExtraFiles[1:], stdout) {
			_ = file.Close() // QEMU has its own copies. The initrd may be needed again.
		}
		if started <- err; err != nil {
			return
		}
		ending := follow(monitor)
		failure = cmd.Wait()
		close(exited)
		if failure != nil {
			ending = host.Ending("QEMU failed: " + failure.Error())
		} else if <-panicked {
			ending = "the kernel panicked"
		}
		ended <- ending
	}()
	if err := <-started; err != nil {
		return machine{}, err
	}
	kill := func() { _ = cmd.Process.Kill() } // It may have exited already.
	device := &host.Device{Guest: link, Console: console, Kill: kill, Ended: ended, Patience: patience}
	return machine{Device: device, spoke: port.spoke, exited: exited, failure: &failure}, nil
}

// follow starts the machine, and reads QEMU's events until it exits.
func follow(monitor io.ReadWriter) (ending host.Ending) {
	// If QEMU has gone, its status says why.
	_, _ = io.WriteString(monitor, `{"execute":"qmp_capabilities"}{"execute":"cont"}`)
	for events := json.NewDecoder(monitor); ; {
		var message struct {
			Event string
			Data  struct{ Action string }
		}
		if events.Decode(&message) != nil {
			return ending
		}
		if message.Event == "WATCHDOG" && message.Data.Action == "reset" {
			ending = "the watchdog reset the machine"
		}
	}
}

// relayConsole undoes what a serial console does to line ends, and reports whether the kernel has panicked.
func relayConsole(to io.WriteCloser, from io.Reader) (panicked bool) {
	defer to.Close()
	const lastWords = "Kernel panic - not syncing"
	var recent []byte
	for buffer := make([]byte, 4096); ; {
		n, err := from.Read(buffer)
		text := slices.DeleteFunc(buffer[:n], func(c byte) bool { return c == '\r' })
		_, _ = to.Write(text) // Its reader never gives up.
		recent = append(recent[max(len(recent)-len(lastWords), 0):], text...)
		if panicked = panicked || bytes.Contains(recent, []byte(lastWords)); err != nil {
			return panicked
		}
	}
}
