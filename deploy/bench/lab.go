package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
)

// trial is one boot.
type trial struct {
	*work
	// size is the number of services, calls or seconds.
	size int
	// peer does the work in place of initkit, unless it is empty.
	peer string
	// logged gives the services a logd.
	logged bool
}

func (t trial) String() string {
	text := fmt.Sprintf("%s %d with %s", t.probe, t.size, cmp.Or(t.peer, "initkit"))
	if t.logged {
		text += " and logd"
	}
	return text
}

// work is a kind of trial.
type work struct {
	// probe is its name in the probe.
	probe string
	// prepare adds what it needs to a minimal device.
	prepare func(*device, trial)
	// instead makes the trial without the probe.
	instead func(lab, trial) (figure.Report, error)
	// once marks one that is slow, and steady or repeated within itself. It has only one round.
	once bool
	// vm marks one that needs a kernel, and corpus one that needs real Android files.
	vm, corpus bool
}

// lab is where trials are made.
type lab struct {
	out, kernel, modules, corpus string
	alone, smoke                 bool
}

// lacks says why a trial cannot be made, if it cannot.
func (l lab) lacks(t trial) string {
	switch {
	case t.peer != "" && l.alone:
		return "-alone leaves it out"
	case t.vm && l.kernel == "":
		return `it needs a kernel; run "make kernel"`
	case t.corpus && l.corpus == "" && !l.smoke:
		return "it needs the real Android files that INITKIT_TESTDATA names"
	}
	return ""
}

// scale returns the trial that is made in place of one that a row names.
func (l lab) scale(t trial) trial {
	if l.smoke {
		t.size = 1
	}
	return t
}

func (l lab) run(t trial) (report figure.Report, err error) {
	if t.instead != nil {
		return t.instead(l, t)
	}
	d := &device{lab: l, flags: []string{"run", "--profile", "minimal", "--timeout", "3m"}}
	if d.dir, err = os.MkdirTemp("", "initkit-bench"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(d.dir)
	if t.vm {
		d.flag("--vm", "--kernel", l.kernel)
	}
	d.addPrograms()
	if t.prepare(d, t); d.err != nil {
		return nil, d.err
	}
	d.flag("--overlay", d.dir, "--", "probe", t.probe, strconv.Itoa(t.size), t.peer)
	err = decodeOutput(exec.Command(l.initkit(), d.flags...), &report)
	return report, err
}

func (l lab) initkit() string { return filepath.Join(l.out, "bin/initkit") }

// decodeOutput runs a command that prints JSON.
func decodeOutput[T any](cmd *exec.Cmd, into *T) error {
	var console bytes.Buffer
	cmd.Stderr = &console
	text, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	if err != nil {
		return fmt.Errorf("%w; the device said:\n%s%s", err, &console, text)
	}
	return nil
}
