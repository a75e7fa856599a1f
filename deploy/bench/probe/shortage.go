package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/proc"
)

const (
	hogScore = 900
	// restingShare is the available memory at which the hog rests. Both killers act at a tenth.
	restingShare = 0.13
)

func requireSmallMachine() error {
	if kib, err := numberAfter("MemTotal:", "/proc/meminfo"); err != nil || kib > 512<<10 {
		return errors.Join(err, errors.New("this runs only in a small virtual machine"))
	}
	return nil
}

// shortage measures the time from a hog's last spurt until it is dead.
func shortage(j job) (figure.Report, error) {
	if err := requireSmallMachine(); err != nil {
		return nil, err
	}
	register, err := startKiller(j.peer)
	if err != nil {
		return nil, err
	}
	samples := figure.Samples{}
	for i := range j.size {
		// The rests differ, so that the spurts fall on every phase of a killer's timer.
		rest := 500*time.Millisecond + 100*time.Millisecond*time.Duration(i)/time.Duration(j.size)
		took, err := squeeze(rest, register)
		if err != nil {
			return nil, err
		}
		samples.Add(figure.Time, took.Seconds())
	}
	report := samples.Medians()
	report[figure.KernelKills], err = numberAfter("\noom_kill ", "/proc/vmstat")
	return report, err
}

// startKiller returns the way to tell it of a process.
func startKiller(peer string) (register func(pid int) error, err error) {
	if peer != "" {
		// With -p it has lmkd's priority, and with -r 0 it prints no reports.
		return func(int) error { return nil }, command(peer, "-p", "-r", "0").Start()
	}
	conn, err := net.Dial("unixpacket", layout.SocketDir+"/"+lmkwire.SocketName)
	return func(pid int) error {
		_, err := conn.Write(lmkwire.Packet(lmkwire.ProcPrio, int32(pid), 0, hogScore))
		return err
	}, err
}

func squeeze(rest time.Duration, register func(pid int) error) (time.Duration, error) {
	cmd := command(self, "hog", rest.String())
	said, err := cmd.StdoutPipe()
	if err := errors.Join(err, cmd.Start()); err != nil {
		return 0, err
	}
	if err := register(cmd.Process.Pid); err != nil {
		return 0, err
	}
	var began time.Duration
	if err := binary.Read(said, binary.NativeEndian, &began); err != nil {
		return 0, fmt.Errorf("the hog ended before the shortage: %w", cmd.Wait())
	}
	if err := cmd.Wait(); cmd.ProcessState.Exited() {
		return 0, fmt.Errorf("the hog was not killed: %w", err)
	}
	return proc.Now() - began, nil
}

// hog fills most of the memory, rests, prints the time, and grows until it is killed.
func hog(args []string) error {
	rest, err1 := time.ParseDuration(args[0])
	total, err2 := numberAfter("MemTotal:", "/proc/meminfo")
	err := errors.Join(err1, err2, requireSmallMachine(), os.WriteFile("/proc/self/oom_score_adj", fmt.Append(nil, hogScore), 0))
	// It slows down on the way, or lmkd would see the shortage coming.
	for available := total; err == nil && available > restingShare*total; {
		if err = grow(); available < 2*restingShare*total {
			time.Sleep(10 * time.Millisecond)
		}
		if err == nil {
			available, err = numberAfter("MemAvailable:", "/proc/meminfo")
		}
	}
	if err == nil {
		time.Sleep(rest)
		err = binary.Write(os.Stdout, binary.NativeEndian, proc.Now())
	}
	for err == nil {
		err = grow()
		// An emulated machine runs on while its timer's interrupt is late. This makes
		// the hog wait for that timer, as the killers do.
		time.Sleep(2 * time.Millisecond)
	}
	return err
}

// grow takes another MiB.
func grow() error {
	_, err := unix.Mmap(-1, 0, 1<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_POPULATE)
	return err
}
