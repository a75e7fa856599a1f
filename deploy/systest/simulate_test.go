package systest

import (
	"encoding/json"
	"maps"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/internal/simulation"
)

// rehearsal is a folder to simulate and to boot. The script does to the real device what the steps do to the other.
type rehearsal struct {
	dir, cmdline, script string
	steps                []string
}

// compare checks that both have the same events, actions and commands in the same order, and the same properties in the end.
func (r rehearsal) compare(t *testing.T, leastCommands int) {
	t.Helper()
	initkit := filepath.Join(built, "bin/initkit")
	shared := []string{"--profile", "container", "--cmdline", r.cmdline}
	dry := capture(t, exec.CommandContext(t.Context(), initkit, append(append([]string{"simulate", "--json", "--require-programs", "--root", r.dir}, shared...), r.steps...)...))
	var report simulation.Report
	if err := json.Unmarshal([]byte(dry.stdout), &report); err != nil {
		t.Fatalf("%v:\n%s", err, dry.stderr)
	}
	if dry.status != 0 {
		t.Fatalf("status %d: %+v", dry.status, report.Stages[len(report.Stages)-1].End)
	}
	var want []string
	commands := 0
	for _, stage := range report.Stages {
		for _, e := range stage.Trace {
			switch e.Kind {
			case simulation.EventEntry:
				want = append(want, "event "+e.Text)
			case simulation.ActionEntry:
				want = append(want, e.String()+": on "+e.Text)
			case simulation.CommandEntry:
				commands++
				want = append(want, strings.TrimPrefix(e.String()+": "+e.Text, ": "))
			default:
			}
		}
	}
	if commands < leastCommands {
		t.Errorf("only %d commands are simulated", commands)
	}

	script := r.script + "\nsettle; events trigger action command; echo ==; getprop"
	live := capture(t, device{cmdline: r.cmdline, flags: []string{"--overlay", r.dir}}.command(t, "/bin/sh", "-ec", script))
	record, properties, complete := strings.Cut(live.stdout, "==\n")
	if !complete {
		t.Fatalf("status %d:\n%s", live.status, live.stderr)
	}
	got := lines(record)
	want = lines(strings.Join(want, "\n")) // A command may hold a line break.
	for i := range min(len(got), len(want)) {
		// The real record goes on to say who fired an event, and what the kernel thought of a command.
		if strings.HasPrefix(got[i], want[i]+": ") || strings.HasPrefix(got[i], want[i]+", from ") {
			got[i] = want[i]
		}
	}
	if diff := cmp.Diff(got, want); diff != "" {
		t.Errorf("(-real +simulated):\n%s", diff)
	}

	values := map[string]string{}
	for _, match := range regexp.MustCompile(`(?m)^\[(.*?)\]: \[(.*)\]$`).FindAllStringSubmatch(properties, -1) {
		values[match[1]] = match[2]
	}
	// Pids and times differ, the stand-in for a oneshot never ends, and logd may have yet to speak.
	varies := regexp.MustCompile(`^(init\.svc|ro\.boottime\.|logd\.ready)`)
	for _, all := range []map[string]string{values, report.Properties} {
		maps.DeleteFunc(all, func(name, _ string) bool { return varies.MatchString(name) })
	}
	if diff := cmp.Diff(values, report.Properties); diff != "" {
		t.Errorf("properties (-real +simulated):\n%s", diff)
	}
}

func TestSimulateForetellsARichBoot(t *testing.T) {
	t.Parallel()
	dir := files{
		"system/build.prop": "ro.debuggable=1\nro.hardware=loses\ndemo.mode=a\npersist.demo.kept=default\nimport /vendor/${ro.hardware}.prop\n",
		"vendor/board.prop": "demo.count=many\nro.product.vendor.name=board\n",
		"data/local.prop":   "demo.local=1\n",
		"property_contexts": "demo.count u:object_r:demo:s0 exact int\n",
		"fstab.board":       "tmpfs /mnt/a tmpfs defaults defaults\ntmpfs /mnt/b tmpfs defaults latemount\n",
		"fstab.locked":      "tmpfs /mnt/c tmpfs defaults verify\n",
		"vendor/bin/daemon": idle,
		"vendor/bin/once":   "#!/bin/sh\n",
		"vendor/board.rc":   "on early-init\n    setprop ro.demo.once first\n",
		"vendor/mounted.rc": "on nonencrypted\n    write /tmp/late ${ro.crypto.state}\non property:demo.step=*\n    write /tmp/step ${demo.step}\n",
		"vendor/etc/init/rich.rc": `
			import /vendor/${ro.hardware}.rc
			service web /vendor/bin/daemon
				class main
				restart_backoff 0.01 0.01
				onrestart setprop demo.restarted ${demo.mode}
				onrestart stop helper
			service helper /vendor/bin/daemon
				disabled
			service once /vendor/bin/once
				disabled
			service ghost /vendor/bin/absent
				class main
			on init
				setprop ro.demo.once second
				setprop demo.count few
				write /tmp/a ${ro.demo.once}-${demo.count:-none}-${ro.product.name}
				write /tmp/b ${demo.unset}
				exec -- /bin/sh -c true
				exec_start once
				wait /tmp/a
				trigger custom
			on custom && property:init.svc.once=stopped
				setprop net.dns1 ${persist.demo.kept}
			on custom && property:demo.mode=b
				write /tmp/never 1
			on post-fs
				mount_all /fstab.locked
				chdir /vendor
				mount_all ../fstab.board mounted.rc --early
				chdir /
			on boot && property:demo.local=1
				write /tmp/c ${persist.demo.kept}-${persist.demo.staged}
				enable helper
			on property:net.change=net.dns1
				setprop demo.mode b
				setprop demo.mode c
			on property:demo.mode=*
				write /tmp/mode ${demo.mode}
			on property:demo.mode=b && property:persist.demo.kept=stored
				write /tmp/stored 1
			on property:init.svc.web=running
				wait_for_prop init.svc.web running
				setprop demo.web up${demo.mode}
			on property:init.svc.ghost=*
				write /tmp/never 1
			on property:init.svc.helper=*
				write /tmp/helper 1
			on property:demo.step=1
				class_reset default
				load_all_props
				trigger nonencrypted
			`,
	}.write(t)
	store, err := propstore.Read(filepath.Join(dir, propstore.Dir, propstore.File))
	if err == nil {
		err = store.Write(propstore.Records{{Name: "persist.demo.kept", Value: "stored"}, {Name: "next_boot.persist.demo.staged", Value: "staged"}})
	}
	if err != nil {
		t.Fatal(err)
	}
	rehearsal{
		dir: dir, cmdline: "androidboot.hardware=board",
		steps: []string{"--set", "demo.step=1", "--kill", "web", "--trigger", "custom"},
		script: `settle; setprop demo.step 1; settle
			pid=$(getprop init.svc_debug_pid.web); kill -9 $pid; changed init.svc_debug_pid.web $pid >/dev/null; await init.svc.web running; settle
			fire custom >/dev/null`,
	}.compare(t, 50)
}

func TestSimulateForetellsKitKatOnHammerhead(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	root := realDevice(t, "aosp-kitkat/init/*", "hammerhead/init/*")
	root["fstab.hammerhead"] = "tmpfs /data tmpfs mode=0771 wait\ntmpfs /cache tmpfs defaults wait\n"
	rehearsal{
		dir: root.write(t), cmdline: "androidboot.hardware=hammerhead",
		steps:  []string{"--set", "sys.usb.config=mtp,adb", "--set", "vold.decrypt=trigger_reset_main"},
		script: "setprop sys.usb.config mtp,adb; settle; setprop vold.decrypt trigger_reset_main",
	}.compare(t, 400)
}
