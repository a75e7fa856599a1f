package system

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// notifyDir has a short name, since with a service's it must fit a socket's address.
const notifyDir = "/dev/notify"

// The names under which a service's files are held.
func socketsKey(service rc.ServiceName) string { return "socket/" + string(service) + "/" }
func notifyKey(service rc.ServiceName) string  { return "notify/" + string(service) }
func readyKey(service rc.ServiceName) string   { return "ready/" + string(service) }

// socketKey changes with anything that is written about the socket.
func socketKey(service rc.ServiceName, l rc.Listener) string {
	sum := fnv.New64a()
	_, _ = fmt.Fprintln(sum, l.Name, l.Type, l.Mode, l.UID, l.GID, l.Listen, l.PassCred) // A hash takes all.
	return fmt.Sprintf("%s%x", socketsKey(service), sum.Sum64())
}

// KeptSockets returns those of a service's sockets that outlive its process.
func (l *Launcher) KeptSockets(service rc.ServiceName) (files []*os.File) {
	for _, key := range l.Held.Names(socketsKey(service)) {
		if file := l.Held.Get(key); file != nil {
			files = append(files, file)
		}
	}
	return files
}

// NotifySocket returns the socket on which the service's process speaks sd_notify, or nil.
func (l *Launcher) NotifySocket(service rc.ServiceName) *os.File {
	return l.Held.Get(notifyKey(service))
}

// ReadyPipe returns the other end of the process's "ready fd", or nil.
func (l *Launcher) ReadyPipe(service rc.ServiceName) *os.File { return l.Held.Get(readyKey(service)) }

func kept(launch *core.Launch) []rc.Listener {
	all := slices.Clone(launch.Setup.Listeners)
	for _, spec := range launch.Sockets {
		if spec.Keep {
			all = append(all, rc.Listener{Spec: spec})
		}
	}
	return all
}

// dropSockets closes and removes the service's kept sockets, apart from some.
func (l *Launcher) dropSockets(service rc.ServiceName, apartFrom []rc.Listener) {
	for _, key := range l.Held.Names(socketsKey(service)) {
		if slices.ContainsFunc(apartFrom, func(wanted rc.Listener) bool { return socketKey(service, wanted) == key }) {
			continue
		}
		giveUpAddress(l.Held.Get(key))
		l.Held.Drop(key)
	}
}

// giveUpAddress frees a socket's address at once, though PID 1 or a dying process still has the socket.
func giveUpAddress(socket *os.File) {
	if path := pathOf(socket); path != "" {
		_ = safepath.Remove(path) // Someone else may have.
	} else if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails only for a closed file.
			// The first is for UDP, and the second for TCP.
			_, _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.Shutdown(int(fd), unix.SHUT_RD)
		})
	}
}

// pathOf returns the path that a socket was bound to, if any.
func pathOf(socket *os.File) (path string) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails only for a closed file.
			address, _ := unix.Getsockname(int(fd))
			if local, ok := address.(*unix.SockaddrUnix); ok {
				path = local.Name
			}
		})
	}
	return path
}

// keptSocket returns the socket that the service had, or else binds it.
func (l *Launcher) keptSocket(service rc.ServiceName, listener rc.Listener) (*os.File, error) {
	key := socketKey(service, listener)
	// A program may remove its socket's file as it exits.
	if file := l.Held.Get(key); file != nil && (listener.Internet || unix.Access(pathOf(file), unix.F_OK) == nil) {
		return file, nil
	}
	file, err := bind(listener)
	if err != nil {
		return nil, explainUnmapped(err)
	}
	return file, l.hold(key, file)
}

func (l *Launcher) hold(key string, file *os.File) error {
	err := l.Held.Put(key, file)
	if err != nil {
		_ = file.Close()
	}
	return err
}

func bind(l rc.Listener) (*os.File, error) {
	switch {
	case l.Internet:
		file, err := bindInternet(netip.MustParseAddrPort(l.Name), l.Spec)
		if err != nil {
			return nil, fmt.Errorf("listen on %s: %w", l.Name, err)
		}
		return file, nil
	case !filepath.IsAbs(l.Name):
		return sockets.Bind(layout.SocketDir, l.Spec)
	}
	if info, err := os.Lstat(l.Name); err == nil && info.Mode()&os.ModeSocket == 0 {
		return nil, fmt.Errorf("listen on %s: it exists, and is not a socket", l.Name)
	}
	_ = safepath.MkdirAll(filepath.Dir(l.Name), 0o755) // If this matters, binding fails too.
	return sockets.Bind("/", l.Spec)
}

func bindInternet(at netip.AddrPort, spec sockets.Spec) (*os.File, error) {
	family, address := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Port: int(at.Port()), Addr: at.Addr().As16()})
	if at.Addr().Is4() {
		family, address = unix.AF_INET, &unix.SockaddrInet4{Port: int(at.Port()), Addr: at.Addr().As4()}
	}
	fd, err := unix.Socket(family, int(spec.Type)|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, unix.EAFNOSUPPORT) && at.Addr() == netip.IPv6Unspecified() {
		return bindInternet(netip.AddrPortFrom(netip.IPv4Unspecified(), at.Port()), spec)
	}
	if err != nil {
		return nil, err
	}
	// Both are conveniences: the address may belong to an interface that is yet to come up, and :80 is for IPv4 too.
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1)
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	err = cmp.Or(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.Bind(fd, address))
	if err == nil && spec.Listen {
		err = unix.Listen(fd, unix.SOMAXCONN)
	} else if err == nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0) // With UDP it would let others share the port.
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), spec.Name), nil
}

// Cleanup removes what a process, or a service that has stopped, leaves behind.
func (l *Launcher) Cleanup(cleanup *core.Cleanup) {
	for _, socket := range cleanup.Sockets {
		if !socket.Keep {
			_ = safepath.Remove(filepath.Join(layout.SocketDir, socket.Name)) // It may never have been bound.
		}
	}
	if next := cleanup.Changed; next != nil {
		l.dropSockets(next.Service, kept(next))
	}
	if service := cleanup.Stopped; service != "" {
		l.dropSockets(service, nil)
		l.dropNotifications(service)
		l.Cgroups.Remove(service)
	}
}

func (l *Launcher) dropNotifications(service rc.ServiceName) {
	if l.NotifySocket(service) != nil {
		_ = unix.Unlink(filepath.Join(notifyDir, string(service))) // Someone else may have.
	}
	l.Held.Drop(notifyKey(service))
	l.Held.Drop(readyKey(service))
}
