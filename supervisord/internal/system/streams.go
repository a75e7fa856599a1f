package system

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/shortage"
)

// errNoConsole is a failure that no retry can mend.
var errNoConsole = errors.New("there is no console")

func (p *preparation) standardStreams(stdout, stderr *os.File) error {
	if p.Setup.Console != "" {
		return p.useConsole()
	}
	if p.Setup.StdioToKmsg {
		if log, err := p.openKernelLog(); err == nil {
			stdout, stderr = log, log
		} else {
			p.refuse(fmt.Errorf("apply stdio_to_kmsg: %w", err))
		}
	}
	null, err := p.open(os.DevNull, unix.O_RDWR)
	p.spec.Files = []*os.File{null, stdout, stderr}
	return err
}

func (p *preparation) useConsole() error {
	if isMachineConsole(p.Setup.Console) && container.Check(container.Console, p.Property) != nil {
		p.spec.Files = []*os.File{os.Stdin, os.Stdout, os.Stderr} // These are the container's own.
		return nil
	}
	console, err := p.open(p.Setup.Console, unix.O_RDWR)
	if shortage.Is(err) {
		return err
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errNoConsole, err)
	}
	p.spec.Files, p.spec.Terminal = []*os.File{console, console, console}, true
	return nil
}

// isMachineConsole reports whether a path stands for a screen or a serial port. A
// container has no /dev/console without "docker run -t", and a pseudo-terminal with it.
func isMachineConsole(path string) bool {
	const memoryMajor, firstPTYMajor, lastPTYMajor = 1, 136, 143
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil {
		return path == "/dev/console"
	}
	major := unix.Major(stat.Rdev)
	isPTY := major >= firstPTYMajor && major <= lastPTYMajor
	return stat.Mode&unix.S_IFMT == unix.S_IFCHR && major != memoryMajor && !isPTY
}

func (p *preparation) openKernelLog() (*os.File, error) {
	if err := container.Check(container.KernelLog, p.Property); err != nil {
		return nil, err
	}
	if log, err := p.open("/dev/kmsg_debug", unix.O_WRONLY); err == nil {
		return log, nil
	}
	return p.open("/dev/kmsg", unix.O_WRONLY)
}
