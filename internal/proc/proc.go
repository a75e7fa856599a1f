// Package proc lists processes, tells one from a later one with the same pid,
// and collects the exit status of children.
package proc

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// PID is a process id.
type PID int32

// Tick is the precision of [Born]: the kernel's USER_HZ is 100 everywhere.
const Tick = 10 * time.Millisecond

// Now returns the time since the kernel booted. No change of the wall clock moves it.
func Now() time.Duration { return readClock(unix.CLOCK_BOOTTIME) }

// Awake is [Now] without the time spent in suspend.
func Awake() time.Duration { return readClock(unix.CLOCK_MONOTONIC) }

func readClock(clock int32) time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(clock, &now) // It fails only for an unknown clock.
	return time.Duration(now.Nano())
}

// Stat returns the fields of a process's stat file that follow its name.
func Stat(pid PID) ([]string, error) { return readStat(pid, "stat") }

// ThreadStat is [Stat] for one of the threads in the process's folder task.
func ThreadStat(pid PID, thread string) ([]string, error) {
	return readStat(pid, "task/"+thread+"/stat")
}

func readStat(pid PID, name string) ([]string, error) {
	stat, err := os.ReadFile("/proc/" + strconv.Itoa(int(pid)) + "/" + name)
	// The name, in parentheses, may itself hold spaces and parentheses.
	return strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])), err
}

// Born returns when a process was forked, on the clock of [Now], rounded down to
// a [Tick]. It works on a zombie too.
func Born(pid PID) (time.Duration, error) {
	const startTime = 19
	fields, err := Stat(pid)
	if err != nil {
		return 0, err
	}
	if len(fields) <= startTime {
		return 0, fmt.Errorf("/proc/%d/stat is too short", pid)
	}
	ticks, err := strconv.ParseInt(fields[startTime], 10, 64)
	return time.Duration(ticks) * Tick, err
}

// IsKernelThread reports whether pid is one of the kernel's own threads.
func IsKernelThread(pid PID) bool {
	const flagsField, kernelThread = 6, 0x00200000 // PF_KTHREAD
	fields, err := Stat(pid)
	if err != nil || len(fields) <= flagsField {
		return false
	}
	flags, err := strconv.ParseUint(fields[flagsField], 10, 32)
	return err == nil && flags&kernelThread != 0
}

// Exit is how a process ended. The zero value is an exit with code 0.
type Exit struct {
	Code    int32       `json:",omitempty"`
	Signal  unix.Signal `json:",omitempty"`
	Unknown bool        `json:",omitempty"`
}

// Clean reports whether the process exited with code 0.
func (e Exit) Clean() bool { return e == Exit{} }

func (e Exit) String() string {
	switch {
	case e.Unknown:
		return "ended with an unknown status"
	case e.Signal == 0:
		return fmt.Sprintf("exited with status %d", e.Code)
	case unix.SignalName(e.Signal) == "":
		return fmt.Sprintf("was killed by signal %d", e.Signal)
	}
	return "was killed by " + unix.SignalName(e.Signal)
}

// childInfo is siginfo_t as waitid fills it.
type childInfo struct {
	_, _   int32
	code   int32
	_      [0]uintptr // The union is aligned like a pointer.
	pid    PID
	_      uint32
	status int32
}

// ErrNoChildren means that no child is left, dead or alive.
var ErrNoChildren = errors.New("no children")

// Zombie returns a child that has ended, or 0 if there is none. The child stays
// a zombie until [Reap], so that its pid is not reused meanwhile, and so that
// PID 1 inherits its status if the caller is killed first.
func Zombie() (PID, Exit, error) {
	const cldExited = 1
	var info unix.Siginfo
	err := unix.Waitid(unix.P_ALL, 0, &info, unix.WEXITED|unix.WNOHANG|unix.WNOWAIT|unix.WALL, nil)
	if errors.Is(err, unix.ECHILD) {
		return 0, Exit{}, ErrNoChildren
	}
	child := (*childInfo)(unsafe.Pointer(&info))
	if child.code == cldExited {
		return child.pid, Exit{Code: child.status}, err
	}
	return child.pid, Exit{Signal: unix.Signal(child.status)}, err
}

// Reap frees a child that [Zombie] returned.
func Reap(pid PID) {
	_, _ = unix.Wait4(int(pid), nil, unix.WNOHANG|unix.WALL, nil) // Zombie has just seen it.
}
