// Package daemons finds the daemons of the device that it runs on, and waits for their answers.
package daemons

import (
	"bytes"
	"context"
	"io"
	"os"
	"path"
	"slices"
	"strconv"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
	batteryv1 "github.com/initkit/initkit/proto/battery/v1"
	lmkv1 "github.com/initkit/initkit/proto/lmk/v1"
	logv1 "github.com/initkit/initkit/proto/log/v1"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	ueventv1 "github.com/initkit/initkit/proto/uevent/v1"
	watchdogv1 "github.com/initkit/initkit/proto/watchdog/v1"
)

// Daemon is one of the seven.
type Daemon struct {
	Name string
	// Core is set if PID 1 starts it. The others are services.
	Core bool
	// Ask returns once the daemon has answered a question about its state, on a new connection.
	Ask func(context.Context) error
}

// All holds the daemons, with the core ones first.
var All = []Daemon{
	{"propd", true, asker(propertyv1.Socket, propertyv1.Dial, (*propertyv1.Client).GetStatus)},
	{"supervisord", true, asker(supervisorv1.Socket, supervisorv1.Dial, (*supervisorv1.Client).GetStatus)},
	{"ueventd", false, asker(ueventv1.Socket, ueventv1.Dial, (*ueventv1.Client).GetStatus)},
	{"watchdogd", false, asker(watchdogv1.Socket, watchdogv1.Dial, (*watchdogv1.Client).GetStatus)},
	{"healthd", false, asker(batteryv1.Socket, batteryv1.Dial, (*batteryv1.Client).Get)},
	{"lmkd", false, asker(lmkv1.Socket, lmkv1.Dial, (*lmkv1.Client).GetStatus)},
	{"logd", false, asker(logv1.Socket, logv1.Dial, (*logv1.Client).GetStatus)},
}

func asker[C io.Closer, Q, A any](
	socket string, dial func(string, ...grpc.DialOption) (C, error), call func(C, context.Context, *Q, ...grpc.CallOption) (A, error),
) func(context.Context) error {
	return func(ctx context.Context) error {
		client, err := dial(socket)
		if err != nil {
			return err
		}
		defer client.Close()
		for {
			if _, err := call(client, ctx, new(Q), grpc.WaitForReady(true)); status.Code(err) != codes.Unavailable {
				return err
			}
		}
	}
}

// Named returns the daemon of that name.
func Named(name string) (Daemon, bool) {
	i := slices.IndexFunc(All, func(d Daemon) bool { return d.Name == name })
	if i < 0 {
		return Daemon{}, false
	}
	return All[i], true
}

// Program returns the path that the daemon is started from.
func (d Daemon) Program() string { return path.Join(layout.BinDir, d.Name) }

// Process is a process, and no later one with its pid.
type Process struct {
	PID  proc.PID
	Born time.Duration
}

// Path returns the path of one of the process's files in /proc.
func (p Process) Path(name string) string { return path.Join("/proc", strconv.Itoa(int(p.PID)), name) }

// Processes returns all that there are, zombies included.
func Processes() []Process {
	var all []Process
	for _, pid := range proc.All() {
		if born, err := proc.Born(pid); err == nil {
			all = append(all, Process{pid, born})
		}
	}
	return all
}

// Find returns the live process that has the daemon's name and was handed its
// socket. Some other program may have the name alone. Only root can tell.
func (d Daemon) Find() (Process, bool) {
	variable := []byte("\x00" + sockets.EnvName(sockets.API(d.Name).Name) + "=")
	for _, p := range Processes() {
		if name, _ := os.ReadFile(p.Path("comm")); string(name) == d.Name+"\n" && (!d.Core || p.couldBeCore()) {
			if env, _ := os.ReadFile(p.Path("environ")); bytes.Contains(append([]byte{0}, env...), variable) {
				return p, true
			}
		}
	}
	return Process{}, false
}

// couldBeCore leaves out the daemons of a sandbox or a container that runs on this device, and other users' programs.
func (p Process) couldBeCore() bool {
	status, _ := os.ReadFile(p.Path("status")) // One that has ended is none.
	return bytes.Contains(status, []byte("\nPPid:\t1\n")) && bytes.Contains(status, []byte("\nUid:\t0\t"))
}
