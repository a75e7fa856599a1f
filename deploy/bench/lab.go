package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// daemons are the programs whose memory counts, beside PID 1.
var daemons = []string{"propd", "supervisord", "ueventd", "watchdogd", "healthd", "lmkd", "logd"}

// trial is one boot.
type trial struct {
	*work
	// size is the number of services, calls or seconds.
	size int
	// peer does the work in place of initkit, unless it is empty.
	peer string
}

func (t trial) String() string {
	return fmt.Sprintf("%s %d with %s", t.probe, t.size, cmp.Or(t.peer, "initkit"))
}

// work is a kind of trial.
type work struct {
	// probe is its name in the probe.
	probe string
	// prepare adds what it needs to a minimal device.
	prepare func(*device, trial)
}

// lab is where trials are made.
type lab struct {
	out          string
	alone, smoke bool
}

func (l lab) can(t trial) bool { return t.peer == "" || !l.alone }

// device is an overlay in the making, and the flags to run it with.
type device struct {
	lab
	dir   string
	flags []string
	err   error
}

// at returns where a path of the device is in the overlay.
func (d *device) at(path string) string {
	path = filepath.Join(d.dir, path)
	d.note(os.MkdirAll(filepath.Dir(path), 0o755))
	return path
}

func (d *device) note(err error) { d.err = errors.Join(d.err, err) }

func (d *device) rc(text string) {
	d.note(os.WriteFile(d.at("/system/etc/init/bench.rc"), []byte(text), 0o644))
}

func (d *device) copy(path, source string) {
	data, err := os.ReadFile(source)
	d.note(errors.Join(err, os.WriteFile(d.at(path), data, 0o755)))
}

func (d *device) addPrograms() {
	lib := filepath.Join(d.out, "lib/initkit", string(rootfs.Native))
	// The probe starts the clock, and then becomes the real one.
	d.copy(layout.Init, d.out+"/bench/probe")
	d.copy(layout.BinDir+"/init", lib+"/init")
	for _, name := range []string{"probe", "service", "empty"} {
		d.copy(layout.BinDir+"/"+name, d.out+"/bench/"+name)
	}
	// The sandbox's agent runs from the daemons' binary, and would take a share of
	// its pages off their PSS. So they get a copy.
	d.copy(layout.BinDir+"/daemons", lib+"/multicall")
	for _, name := range daemons {
		d.note(os.Symlink("daemons", d.at(layout.BinDir+"/"+name)))
	}
}

func (l lab) run(t trial) (report figure.Report, err error) {
	if l.smoke {
		t.size = min(t.size, 2)
	}
	d := &device{lab: l, flags: []string{"run", "--profile", "minimal", "--timeout", "3m"}}
	if d.dir, err = os.MkdirTemp("", "initkit-bench"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(d.dir)
	d.addPrograms()
	if t.prepare(d, t); d.err != nil {
		return nil, d.err
	}
	args := append(d.flags, "--overlay", d.dir, "--", "probe", t.probe, strconv.Itoa(t.size), t.peer)
	cmd := exec.Command(l.out+"/bin/initkit", args...)
	var console bytes.Buffer
	cmd.Stderr = &console
	text, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(text, &report)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; the device said:\n%s", err, strings.TrimSpace(console.String()))
	}
	return report, nil
}
