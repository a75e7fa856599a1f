package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

const (
	service = layout.BinDir + "/service"
	// peerRoot has the peers, and copies of their libraries that no other process shares.
	peerRoot = "/peers"
	scanDir  = "/services"
)

// supervisor is a program that runs services.
type supervisor struct {
	argv []string
	// processes are the names of the processes that it is made of.
	processes []string
	// young is the age below which a service is not replaced at once.
	young time.Duration
}

var supervisors = map[string]supervisor{
	"":      {nil, []string{"init", "propd", "supervisord"}, rc.DefaultRestartPeriod},
	"s6":    {[]string{"/usr/bin/s6-svscan", "-c", "4000", scanDir}, []string{"s6-svscan", "s6-supervise"}, time.Second},
	"runit": {[]string{"/usr/bin/runsvdir", scanDir}, []string{"runsvdir", "runsv"}, time.Second},
}

// supervise returns once the job's services have run. initkit has been given its own in an rc file.
func supervise(j job) (launched ran, services []ran, err error) {
	if j.peer != "" {
		if err := launchPeer(supervisors[j.peer], j.size); err != nil {
			return ran{}, nil, err
		}
	}
	if launched, services, err = awaitRuns(j.size); err == nil {
		err = checkCapture()
	}
	return launched, services, err
}

// checkCapture fails if supervisord collects output for a logd that the device does not run.
func checkCapture() error {
	_, notCaptured := os.Stat(console.Shared)
	if _, notRun := os.Stat(layout.SocketDir + "/logd.grpc"); notCaptured == nil && notRun != nil {
		return fmt.Errorf("the services' output is captured, though there is no logd: %w", notRun)
	}
	return nil
}

func launchPeer(s supervisor, services int) error {
	err := os.Remove(runsFile)
	for _, dir := range []string{"/dev", layout.BinDir} {
		err = errors.Join(err, os.MkdirAll(peerRoot+dir, 0o755), unix.Mount(dir, peerRoot+dir, "", unix.MS_BIND|unix.MS_REC, ""))
	}
	for i := range services {
		dir := filepath.Join(peerRoot, scanDir, strconv.Itoa(i))
		err = errors.Join(err, os.MkdirAll(dir, 0o755), os.Symlink(service, dir+"/run"))
	}
	if err != nil {
		return fmt.Errorf("prepare the peer's root: %w", err)
	}
	// runsvdir sleeps for a second if the folder was changed in the present one.
	if err := os.Chtimes(peerRoot+scanDir, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		return err
	}
	cmd := command(self, append([]string{"launch"}, s.argv...)...)
	cmd.Dir, cmd.Env = "/", []string{"PATH=/usr/bin"}
	// A PID namespace of its own ends all of it, together with the probe.
	cmd.SysProcAttr = &syscall.SysProcAttr{Chroot: peerRoot, Cloneflags: unix.CLONE_NEWPID, Pdeathsig: unix.SIGKILL}
	return cmd.Start()
}

// start measures the time until the last service has run, and then the supervisor's memory.
func start(j job) (figure.Report, error) {
	launched, services, err := supervise(j)
	if err != nil {
		return nil, err
	}
	var last time.Duration
	for _, s := range services {
		last = max(last, s.At)
	}
	time.Sleep(settleTime)
	used, err := usageOf(supervisors[j.peer].processes...)
	return figure.Report{
		figure.Time: (last - launched.At).Seconds(), figure.CPU: used.cpu.Seconds(),
		figure.Memory: used.memory, figure.Private: used.private,
	}, err
}

// respawn kills each service in turn, and measures the time until its replacement runs.
func respawn(j job) (figure.Report, error) {
	if _, _, err := supervise(j); err != nil {
		return nil, err
	}
	time.Sleep(supervisors[j.peer].young + 200*time.Millisecond)
	victims, err := named(filepath.Base(service), "run")
	if err != nil {
		return nil, err
	}
	samples := figure.Samples{}
	for i, pid := range victims {
		killed := proc.Now()
		if err := unix.Kill(pid, unix.SIGKILL); err != nil {
			return nil, err
		}
		_, runs, err := awaitRuns(j.size + i + 1)
		if err != nil {
			return nil, err
		}
		samples.Add(figure.Time, (runs[len(runs)-1].At - killed).Seconds())
	}
	return samples.Medians(), nil
}
