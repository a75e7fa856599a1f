package vm

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/host"
	"github.com/initkit/initkit/deploy/internal/rootfs"
)

// Accel says how QEMU runs the machine's instructions.
type Accel string

// The choices.
const (
	// Auto is KVM where that works, and otherwise TCG.
	Auto Accel = "auto"
	KVM  Accel = "kvm"
	// TCG is QEMU's emulation, which is slow and works everywhere.
	TCG Accel = "tcg"
)

// kvmTime returns how long a machine under KVM may take to reach the guest. It usually takes a second.
func kvmTime(initrdSize int64) time.Duration {
	const unpackedPerSecond = 50 << 20
	return 8*time.Second + time.Duration(initrdSize/unpackedPerSecond)*time.Second
}

// checkKVM returns why KVM cannot run a machine, as far as that can be told without trying.
func checkKVM(arch rootfs.Arch) error {
	if arch != rootfs.Native {
		return fmt.Errorf("KVM runs only this machine's architecture, %s", rootfs.Native)
	}
	if err := unix.Access("/dev/kvm", unix.R_OK|unix.W_OK); err != nil {
		return fmt.Errorf("/dev/kvm: %w", err)
	}
	return nil
}

// machine is a QEMU that has been started.
type machine struct {
	*host.Device
	// spoke is closed when the guest first writes, and exited when QEMU has ended.
	spoke, exited <-chan struct{}
	// failure is how QEMU ended. It is set before exited is closed.
	failure *error
}

// runsGuest waits for a sign that the machine works. Inside another virtual machine,
// KVM may open and then run nothing. A machine that does not work is killed.
func (m machine) runsGuest(limit time.Duration) error {
	var err error
	select {
	case <-m.spoke:
		return nil
	case <-m.exited:
		if *m.failure == nil {
			return nil // The kernel ran, and ended by itself.
		}
		err = errors.New("QEMU failed under KVM")
	case <-time.After(limit):
		err = fmt.Errorf("KVM ran no guest within %v", limit)
	}
	m.Kill()
	_, _ = io.Copy(io.Discard, m.Console)
	<-m.exited // It holds a lock on the data disk.
	return err
}

// watchedPort tells when its first byte has come.
type watchedPort struct {
	io.ReadWriteCloser
	spoke chan struct{}
	once  sync.Once
}

func (p *watchedPort) Read(data []byte) (int, error) {
	n, err := p.ReadWriteCloser.Read(data)
	if n > 0 {
		p.once.Do(func() { close(p.spoke) })
	}
	return n, err
}
