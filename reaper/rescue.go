package reaper

import (
	"cmp"
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/cmdline"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/proc"
)

// rescue is a shell on the console, and the daemons that wait for its end.
type rescue struct {
	shell   proc.PID
	waiting []*daemon
}

// giveUp is for a daemon that cannot stay up.
func (r *reaper) giveUp(d *daemon, what string) {
	if r.container {
		r.log.Errorf("%s %s; it cannot stay up, so the device is shutting down", d.name, what)
		r.fail()
		return
	}
	r.log.Errorf("%s %s; it cannot stay up", d.name, what)
	switch choice := cmdline.Argument("initkit.failure"); {
	case r.ending.request != "":
	case choice == "shell":
		err := r.openShell()
		if err == nil {
			r.rescue.waiting = append(r.rescue.waiting, d)
			return
		}
		r.log.Errorf("cannot open a rescue shell: %v; rebooting", err)
	default:
		r.log.Printf("rebooting; initkit.failure=shell on the kernel command line opens a rescue shell instead")
	}
	r.fail()
}

// fail ends the boot without supervisord.
func (r *reaper) fail() {
	request := power.Request("shutdown,init")
	if !r.container {
		request = power.Request("reboot," + cmdline.Argument("androidboot.init_fatal_reboot_target"))
	}
	r.ending, r.finishing = ending{request: cmp.Or(r.ending.request, request), failed: true}, true
}

func (r *reaper) openShell() error {
	if r.rescue.shell != 0 {
		return nil
	}
	console, err := unix.Open("/dev/console", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return errors.New("there is no console")
	}
	defer unix.Close(console)
	// A service may have it as its controlling terminal, which Setctty takes away.
	attr := syscall.ProcAttr{
		Dir: "/", Env: []string{"PATH=" + layout.Path, "HOME=/", "PS1=rescue:$PWD # "},
		Files: []uintptr{uintptr(console), uintptr(console), uintptr(console)},
		Sys:   &syscall.SysProcAttr{Setsid: true, Setctty: true},
	}
	for _, path := range []string{layout.BinDir + "/sh", "/bin/sh"} {
		if pid, err := syscall.ForkExec(path, []string{"sh"}, &attr); err == nil {
			r.log.Printf(`this is a rescue shell; "exit" tries again, and "kill -INT 1" reboots`)
			r.rescue.shell = proc.PID(pid)
			_ = os.WriteFile(layout.Rescue, nil, 0o600) // Without it, watchdogd lets the machine be reset.
			return nil
		}
	}
	return errors.New("neither " + layout.BinDir + "/sh nor /bin/sh can be executed")
}

// shellEnded gives the daemons another chance.
func (r *reaper) shellEnded() {
	waiting := r.rescue.waiting
	r.rescue = rescue{}
	_ = os.Remove(layout.Rescue) // It may not have been made.
	for _, d := range waiting {
		if d.failures = 0; !r.finishing {
			r.start(d)
		}
	}
}
