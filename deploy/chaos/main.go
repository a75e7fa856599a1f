// Command chaos boots a device in the sandbox, keeps it busy, kills its daemons at
// random, and checks that nothing was lost. "make chaos" runs it.
//
// It takes no daemon's word for anything. It judges from what its clients were
// told, from what the services and the triggered commands record, and from /proc.
// The seed fixes the choices; the moments at which they land are the scheduler's.
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// The names of this program inside the device.
const (
	stormName  = "chaos-storm"
	workerName = "chaos-worker"
)

type options struct {
	initkit        string
	overlays       []string
	seed           uint64
	kills, timings int
	calm, patience time.Duration
	asJSON         bool
}

func main() {
	name := filepath.Base(os.Args[0])
	if name == workerName {
		work(os.Args[1])
	}
	var o options
	flag.StringVar(&o.initkit, "initkit", "out/bin/initkit", "the command that boots the device")
	flag.Func("overlay", "a `folder` to copy over the device, such as one with other binaries; may be repeated", func(dir string) error {
		o.overlays = append(o.overlays, dir)
		return nil
	})
	flag.Uint64Var(&o.seed, "seed", 1, "the seed of all random choices")
	flag.IntVar(&o.kills, "kills", 1000, "the kills in the storm")
	flag.IntVar(&o.timings, "timings", 21, "the timed kills of each daemon, after the storm")
	flag.DurationVar(&o.calm, "calm", 0, "how long to work without kills before the storm, to find leaks within a daemon's life")
	flag.DurationVar(&o.patience, "patience", time.Minute, "how long to wait for a record, or for a change in /proc")
	flag.BoolVar(&o.asJSON, "json", false, "print the report as JSON")
	flag.Parse()
	run := boot
	if name == stormName {
		run = rage
	}
	if passed, err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "chaos:", err)
		os.Exit(2)
	} else if !passed {
		os.Exit(1)
	}
}
