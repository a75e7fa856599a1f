package main

import (
	"fmt"
	"os"
	"os/signal"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// exitCode is what a worker ends with when it is told to.
func exitCode(pid int) int { return 1 + pid%200 }

// work is a service. It records its start, and whether another copy is alive.
func work(service string) {
	told := make(chan os.Signal, 1)
	signal.Notify(told, unix.SIGUSR1)
	kind := startRecord
	lock, err := unix.Open(filepath.Join(workDir, service), unix.O_CREAT|unix.O_RDWR, 0o600)
	if err != nil || unix.Flock(lock, unix.LOCK_EX|unix.LOCK_NB) != nil {
		kind = twinRecord
	}
	// A start that is not recorded is reported as missing.
	_ = os.WriteFile(recordPipe, fmt.Appendf(nil, "%s %s %d\n", kind, service, os.Getpid()), 0)
	fmt.Println("started") // It gives logd some work.
	<-told
	os.Exit(exitCode(os.Getpid()))
}
