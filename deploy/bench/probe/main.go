// Command probe is the part of the benchmark that runs inside a device. It makes
// one trial, and prints its figures as JSON.
//
//	probe TRIAL SIZE PEER
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/layout"
)

const (
	self = layout.BinDir + "/probe"
	// settleTime is how long after its work a process counts as idle.
	settleTime = 2 * time.Second
	// patience only turns a hang into a failure.
	patience = 2 * time.Minute
)

// job is what a trial is asked to do.
type job struct {
	// size is the number of services, calls or seconds.
	size int
	// peer does the work in place of initkit, unless it is empty.
	peer string
}

var trials = map[string]func(job) (figure.Report, error){
	"start":     start,
	"respawn":   respawn,
	"set":       set,
	"read":      read,
	"footprint": footprint,
	"idle":      idle,
	"coldboot":  coldboot,
	"shortage":  shortage,
}

// helpers are the other processes that trials need.
var helpers = map[string]func(args []string) error{
	"launch":       launch,
	"empty-server": emptyServer,
	"sleep":        sleep,
	"hog":          hog,
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "probe:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if os.Getpid() == 1 && len(args) == 0 {
		return launchInit()
	}
	// Trials kill processes and fill the memory.
	if _, err := os.Stat(realInit); err != nil || len(args) == 0 {
		return errors.New(`only "make bench" starts this program, in a device of its own`)
	}
	if helper, ok := helpers[args[0]]; ok {
		return helper(args[1:])
	}
	trial, ok := trials[args[0]]
	if !ok || len(args) != 3 {
		return fmt.Errorf("there is no trial %q", args)
	}
	size, err := strconv.Atoi(args[1])
	if err != nil {
		return err
	}
	report, err := trial(job{size, args[2]})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(report)
}

// await looks at a condition seldom enough not to disturb the work. No figure
// depends on when it returns.
func await(what string, done func() bool) error {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		if time.Sleep(25 * time.Millisecond); done() {
			return nil
		}
	}
	return fmt.Errorf("waited %v for %s", patience, what)
}

// command returns a program whose complaints go to the console.
func command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Stderr = os.Stderr
	return cmd
}
