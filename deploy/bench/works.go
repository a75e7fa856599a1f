package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
)

var (
	starting   = &work{probe: "start", prepare: addServices}
	chaining   = &work{probe: "start", prepare: func(d *device, t trial) { d.rc(chain(t.size)) }}
	simulating = &work{probe: "simulate", instead: simulateChain}
	respawning = &work{probe: "respawn", prepare: addServices}
	recovering = &work{probe: "recovery", instead: killDaemons, once: true}
	reading    = &work{probe: "read", prepare: addProperties, corpus: true}
	setting    = &work{probe: "set", prepare: func(d *device, _ trial) {
		d.rc("on property:debug.trigger=*\n    write /dev/bench.triggered ${debug.trigger}\n")
	}}
	serving = &work{probe: "footprint", once: true, prepare: func(d *device, _ trial) { d.withAll() }}
	idling  = &work{probe: "idle", vm: true, once: true, prepare: func(d *device, _ trial) {
		d.withAll()
		d.flag("--modules", d.modules, "--qemu", "-device i6300esb")
	}}
	coldbooting = &work{probe: "coldboot", vm: true, prepare: func(d *device, t trial) {
		// The probe starts ueventd, as it does the peers.
		d.note(os.WriteFile(d.at("/system/etc/init/ueventd.rc"), nil, 0o644))
		if d.with("ueventd"); t.peer != "" {
			d.flag("--overlay", d.out+"/peers/udev")
		}
	}}
	squeezing = &work{probe: "shortage", vm: true, once: true, prepare: func(d *device, t trial) {
		if d.flag("--qemu", "-m 384"); t.peer == "" {
			d.with("lmkd")
		} else {
			d.flag("--overlay", d.out+"/peers/"+t.peer)
		}
	}}
)

func addServices(d *device, t trial) {
	if t.logged {
		d.with("logd")
	}
	if t.peer != "" {
		d.note(os.CopyFS(d.at("/peers"), os.DirFS(d.out+"/peers/supervisors")))
		return
	}
	var rc strings.Builder
	for i := range t.size {
		fmt.Fprintf(&rc, "service s%d /system/bin/service\n", i)
	}
	d.rc(rc.String())
}

// chain returns services of which each waits for the one before.
func chain(size int) string {
	var rc strings.Builder
	rc.WriteString("service s0 /system/bin/service\n")
	for i := 1; i < size; i++ {
		fmt.Fprintf(&rc, "service s%d /system/bin/service\n    after s%d\n", i, i-1)
	}
	return rc.String()
}

// simulateChain times supervisord's core with no forks to hide it.
func simulateChain(l lab, t trial) (figure.Report, error) {
	dir, err := os.MkdirTemp("", "initkit-bench")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	d := device{lab: l, dir: dir}
	d.rc(chain(t.size))
	if d.err != nil {
		return nil, d.err
	}
	began := time.Now()
	err = exec.Command(l.initkit(), "simulate", "--root", dir).Run()
	return figure.Report{figure.Time: time.Since(began).Seconds()}, err
}

// addProperties gives the device AOSP's contexts, and the probe real properties to set.
func addProperties(d *device, _ trial) {
	if d.corpus == "" { // It is a smoke run.
		d.note(os.WriteFile(d.at("/bench.sets"), []byte("debug.a=1\n"), 0o644))
		return
	}
	d.copy("/plat_property_contexts", d.corpus+"/corpus/aosp-sepolicy/property_contexts/property_contexts")
	d.copy("/bench.sets", d.corpus+"/vectors/property-area.sets")
}

// killDaemons has the chaos test time each daemon's recovery. The figure is the slowest daemon's.
func killDaemons(l lab, t trial) (figure.Report, error) {
	var outcome struct {
		Recovery []struct {
			Daemon   figure.Name `json:"daemon"`
			MedianMS float64     `json:"median_ms"`
		} `json:"recovery"`
	}
	chaos := exec.Command(l.out+"/bench/chaos", "-initkit", l.initkit(), "-kills", "0", "-timings", strconv.Itoa(t.size), "-json")
	err := decodeOutput(chaos, &outcome)
	report := figure.Report{}
	for _, r := range outcome.Recovery {
		report[r.Daemon] = r.MedianMS / 1000
		report[figure.Time] = max(report[figure.Time], report[r.Daemon])
	}
	return report, err
}
