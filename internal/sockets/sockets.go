// Package sockets binds Unix sockets and hands them to other programs, in the
// way that Android's init does. It avoids package net, which PID 1 cannot afford.
package sockets

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/safepath"
)

// Type is the kind of a socket.
type Type int

// The kinds of socket.
const (
	Stream    Type = unix.SOCK_STREAM
	Datagram  Type = unix.SOCK_DGRAM
	SeqPacket Type = unix.SOCK_SEQPACKET
)

// Spec describes a socket in the socket folder.
type Spec struct {
	Name     string
	Type     Type
	Mode     uint32
	UID, GID uint32
	Listen   bool
	PassCred bool
	// Keep has it outlive the restarts of its service.
	Keep bool `json:",omitempty"`
}

// API describes the socket on which a daemon serves gRPC. Anyone may connect;
// each call is judged by who makes it.
func API(daemon string) Spec { return public(daemon + ".grpc") }

// PropertyService describes Android's socket for setting properties.
func PropertyService() Spec { return public("property_service") }

// PropertyServiceForSystem describes its twin for the group system.
func PropertyServiceForSystem() Spec {
	return Spec{Name: "property_service_for_system", Type: Stream, Mode: 0o660, GID: uint32(ids.System), Listen: true}
}

func public(name string) Spec { return Spec{Name: name, Type: Stream, Mode: 0o666, Listen: true} }

// EnvName returns the variable that holds the descriptor of the named socket.
func EnvName(name string) string { return "ANDROID_SOCKET_" + plain(name) }

// FileEnvName returns the variable that holds the descriptor of a file that a service is handed.
func FileEnvName(path string) string { return "ANDROID_FILE_" + plain(path) }

func plain(name string) string {
	out := []byte(name)
	for i, c := range out {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') {
			out[i] = '_'
		}
	}
	return string(out)
}

// Bind creates the socket in dir, in place of any old file of its name.
func Bind(dir string, spec Spec) (*os.File, error) {
	path := filepath.Join(dir, spec.Name)
	fd, err := unix.Socket(unix.AF_UNIX, int(spec.Type)|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("create socket %s: %w", path, err)
	}
	if stage, err := bind(fd, path, spec); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("%s socket %s: %w", stage, path, err)
	}
	return os.NewFile(uintptr(fd), path), nil
}

func bind(fd int, path string, spec Spec) (stage string, err error) {
	if spec.PassCred {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PASSCRED, 1); err != nil {
			return "set passcred on", err
		}
	}
	// bind gives the file the socket's own mode, so it is never more open than asked.
	if err := unix.Fchmod(fd, spec.Mode); err != nil {
		return "set the mode of", err
	}
	place, err := safepath.Locate(path)
	if err != nil {
		return "bind", err
	}
	defer place.Close()
	if err := unix.Unlinkat(place.Dir, place.Name, 0); err != nil && !errors.Is(err, unix.ENOENT) {
		return "replace", err
	}
	// This one call takes the plain path, which becomes the socket's address. It never replaces a file.
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		return "bind", err
	}
	file, err := place.Hold()
	if err != nil {
		return "bind", err
	}
	defer file.Close()
	if !file.Is(unix.S_IFSOCK) {
		return "bind", errors.New("another file has taken its place")
	}
	if spec.UID != 0 || spec.GID != 0 {
		if err := file.Chown(int(spec.UID), int(spec.GID)); err != nil {
			_ = unix.Unlinkat(place.Dir, place.Name, 0)
			return "set the owner of", err
		}
	}
	if spec.Listen {
		return "listen on", unix.Listen(fd, unix.SOMAXCONN)
	}
	return "", nil
}

// Take returns the socket that this process was handed, and binds it in dir if
// there is none. Call it with a umask of 0.
func Take(dir string, spec Spec) (*os.File, error) {
	file, err := Inherited(EnvName(spec.Name))
	if file != nil || err != nil {
		return file, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	// Binding would take the name away from a daemon that is serving it.
	if path := filepath.Join(dir, spec.Name); answers(path, spec.Type) {
		return nil, fmt.Errorf("%s is in use; is the daemon already running?", path)
	}
	return Bind(dir, spec)
}

func answers(path string, kind Type) bool {
	fd, err := unix.Socket(unix.AF_UNIX, int(kind)|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	err = unix.Connect(fd, &unix.SockaddrUnix{Name: path})
	return err == nil || errors.Is(err, unix.EAGAIN)
}

// Inherited returns the socket whose number is in the environment variable, or
// nil if the variable is not set. Children inherit neither.
func Inherited(variable string) (*os.File, error) {
	value, ok := os.LookupEnv(variable)
	if !ok {
		return nil, nil
	}
	fd, err := strconv.Atoi(strings.TrimSpace(value))
	if err == nil {
		_, err = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	}
	if err != nil {
		return nil, fmt.Errorf("%s=%s is not an open socket: %w", variable, value, err)
	}
	unix.CloseOnExec(fd)
	return os.NewFile(uintptr(fd), variable), os.Unsetenv(variable)
}

// Dup returns a copy of a file's descriptor that is at least lowest, and that no
// child inherits. Unlike Fd, it leaves the file's flags alone.
func Dup(file *os.File, lowest int) (fd int, err error) {
	raw, err := file.SyscallConn()
	if err != nil {
		return -1, err
	}
	if controlErr := raw.Control(func(original uintptr) { fd, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, lowest) }); controlErr != nil {
		return -1, controlErr
	}
	return fd, err
}
