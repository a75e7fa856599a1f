package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// runsFile has a [ran] for the supervisor's launch, and then one from each service.
	runsFile = "/dev/bench.runs"
	// realInit is initkit's PID 1, whose place the probe has taken.
	realInit = layout.BinDir + "/init"
)

// ran says that a program ran, on the clock of [proc.Now].
type ran struct {
	At  time.Duration
	PID int64
}

// launch starts the clock, and becomes a supervisor.
func launch(argv []string) error {
	file, err := os.Create(runsFile)
	if err == nil {
		err = binary.Write(file, binary.NativeEndian, ran{proc.Now(), int64(os.Getpid())})
	}
	if err != nil {
		return err
	}
	return fmt.Errorf("execute %s: %w", argv[0], syscall.Exec(argv[0], argv, os.Environ()))
}

func launchInit() error {
	time.Sleep(100 * time.Millisecond) // The sandbox's own agent is starting.
	return launch([]string{realInit})
}

// awaitRuns returns the launch, and the runs of services once there are n.
func awaitRuns(n int) (launched ran, services []ran, err error) {
	runs := make([]ran, 1+n)
	err = await(fmt.Sprintf("%d services to run", n), func() bool {
		info, err := os.Stat(runsFile)
		return err == nil && info.Size() >= int64(len(runs)*binary.Size(ran{}))
	})
	if err != nil {
		return ran{}, nil, err
	}
	data, err := os.ReadFile(runsFile)
	if err == nil {
		_, err = binary.Decode(data, binary.NativeEndian, runs)
	}
	return runs[0], runs[1:], err
}
