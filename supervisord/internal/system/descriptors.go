package system

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/internal/sockets"
)

// open does not wait for a FIFO's other end or a modem's carrier, and returns a file that blocks.
func (p *preparation) open(path string, access int) (*os.File, error) {
	file, err := safepath.OpenTarget(path, access|unix.O_NONBLOCK)
	if err != nil {
		return nil, err
	}
	return p.own(file), unix.SetNonblock(int(file.Fd()), false)
}

// pidFile opens a file for writepid.
func (p *preparation) pidFile(path string) (*os.File, error) {
	file, err := safepath.OpenFile(filepath.Join("/", p.Root, path), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|unix.O_NONBLOCK, 0o600)
	if err != nil {
		return nil, fmt.Errorf("write its pid to %s: %w", path, errors.Unwrap(err))
	}
	return p.own(file), nil
}

// own has a file closed after the launch.
func (p *preparation) own(file *os.File) *os.File {
	p.owned = append(p.owned, file)
	return file
}

func (p *preparation) setenv(name, value string) {
	p.env = append(p.env, rc.Variable{Name: name, Value: value})
}

// hand passes a file on the lowest free descriptor, and puts that in a variable.
func (p *preparation) hand(variable string, file *os.File) {
	fd := slices.Index(p.spec.Files, nil)
	if fd < 0 {
		fd, p.spec.Files = len(p.spec.Files), append(p.spec.Files, nil)
	}
	p.spec.Files[fd] = file
	p.setenv(variable, strconv.Itoa(fd))
}

// listeners come first after the standard streams, as the protocol has it.
func (p *preparation) listeners() error {
	var names []string
	for _, listener := range p.Setup.Listeners {
		file, err := p.keptSocket(p.Service, listener)
		if err != nil {
			return err
		}
		name := filepath.Base(listener.Name)
		p.spec.Files, names = append(p.spec.Files, file), append(names, name[strings.LastIndexByte(name, ':')+1:])
	}
	if len(names) > 0 {
		p.setenv("LISTEN_FDS", strconv.Itoa(len(names)))
		p.setenv("LISTEN_FDNAMES", strings.Join(names, ":"))
		p.spec.PIDVariables = append(p.spec.PIDVariables, "LISTEN_PID")
	}
	return nil
}

// notifications are new for each process, so that none hears from the one before.
func (p *preparation) notifications() error {
	p.dropNotifications(p.Service)
	if fd := p.Setup.ReadyFD; fd != 0 {
		var pipe [2]int
		if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
			return os.NewSyscallError("pipe", err)
		}
		p.spec.Files = append(p.spec.Files, make([]*os.File, fd-len(p.spec.Files))...)
		p.spec.Files = append(p.spec.Files, p.own(os.NewFile(uintptr(pipe[1]), "ready")))
		_ = unix.Fchmod(pipe[1], 0o622) // So that any user can open /dev/fd/N; only scripts do.
		if err := p.hold(readyKey(p.Service), os.NewFile(uintptr(pipe[0]), "ready")); err != nil {
			return err
		}
	}
	if !p.Setup.Notify {
		return nil
	}
	_ = os.Mkdir(notifyDir, 0o755) // If this matters, binding fails too.
	// Anyone may write, since a daemon may change its user. Each message is judged by its sender.
	socket, err := sockets.Bind(notifyDir, sockets.Spec{Name: string(p.Service), Type: sockets.Datagram, Mode: 0o666, PassCred: true})
	if err != nil {
		return err
	}
	p.setenv("NOTIFY_SOCKET", filepath.Join(notifyDir, string(p.Service)))
	if p.Watchdog > 0 {
		p.setenv("WATCHDOG_USEC", strconv.FormatInt(p.Watchdog.Microseconds(), 10))
	}
	return p.hold(notifyKey(p.Service), socket)
}

// androidFiles are not needed for the start, as in Android.
func (p *preparation) androidFiles() {
	offer := func(variable string, file *os.File, err error) {
		if err == nil {
			p.hand(variable, file)
		} else {
			p.result.Warnings = append(p.result.Warnings, err.Error()+"; starting without it")
		}
	}
	for _, spec := range p.Sockets {
		var file *os.File
		var err error
		if spec.Keep {
			file, err = p.keptSocket(p.Service, rc.Listener{Spec: spec})
		} else if file, err = sockets.Bind(layout.SocketDir, spec); err == nil {
			p.own(file)
		} else {
			err = explainUnmapped(err)
		}
		offer(sockets.EnvName(spec.Name), file, err)
	}
	for _, f := range p.Setup.Files {
		file, err := p.open(f.Path, f.Access)
		offer(sockets.FileEnvName(f.Path), file, err)
	}
}
