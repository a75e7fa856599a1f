package systest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/initkit/initkit/internal/must"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// whyHelpers drop the times and the folder, which would only clutter a transcript.
const whyHelpers = `
	why() { initkit why "$@" 2>&1 | sed 's/ \[[0-9.]*\]$//; s,/system/etc/init/,,g'; }
	replace() { kill -9 $(daemon $1); }
`

func TestWhyFollowsAChainOfThreeCauses(t *testing.T) {
	t.Parallel()
	const chain = `
		app is running as pid …
		started by class_start apps at test.rc:9
		in the action for ro.framework=go at test.rc:8
		set by setprop ro.framework go at test.rc:7
		in the action for framework at test.rc:6
		triggered by trigger framework at test.rc:5
		in the action for vold.decrypt=done at test.rc:4
		set by pid … (setprop)`
	device{grpcurl: true, flags: withoutLogd, rc: `service app /system/bin/idle
		    class apps
		    # The chain:
		on property:vold.decrypt=done
		    trigger framework
		on framework
		    setprop ro.framework go
		on property:ro.framework=go
		    class_start apps
		on property:noise=1` + strings.Repeat("\n export A b", 4200)}.expect(t, whyHelpers+grpcurlCalls+`
		why app
		sh -c 'echo $$ >/tmp/pid; exec setprop vold.decrypt done'; settle
		why app | tee /tmp/first
		grep -c "set by pid $(cat /tmp/pid) " /tmp/first
		initkit timeline --json >/tmp/boot

		setprop noise 1; settle; replace supervisord; replace propd; settle
		initkit events --no-follow | grep -c class_start || true
		why app | cmp - /tmp/first
		initkit timeline --json | cmp - /tmp/boot
		why ro.framework | head -2
		initkit why app --json | grep -c KIND_ACTION
		super Explain '{"name":"vold.decrypt"}'
		super GetTimeline {}`, `
		app is not running: class apps has not been started
		It would be started by:
		class_start apps at test.rc:9, on property:ro.framework=go
		waits for ro.framework=go; it is not set
		setprop ro.framework go at test.rc:7, on framework
		waits for the event framework
		trigger framework at test.rc:5, on property:vold.decrypt=done
		waits for vold.decrypt=done; it is not set`+chain+`
		1
		0
		ro.framework is "go"
		set by setprop ro.framework go at test.rc:7
		3
		{ "summary": … "value": "done" }, "causes": [ { "kind": "KIND_PROCESS", … "process": { "pid": …, "name": "setprop" } } ], …
		{ "bootTime": … "spans": [ { "kind": "KIND_EVENT", "name": "early-init", … "criticalPath": [ { …`)
}

func TestWhyNamesWhereAPropertyCameFrom(t *testing.T) {
	t.Parallel()
	d := device{cmdline: "androidboot.color=red", data: publicDir(t), flags: withoutLogd, files: files{
		"/vendor/build.prop": "\nro.vendor.size=9\n",
		"/system/bin/vold":   "#!/bin/sh\nsetprop vold.up 1\nexec sleep 1000\n",
	}, rc: `service vold /system/bin/vold
		service red /system/bin/idle
		    disabled
		on property:ro.boot.color=red
		    start red
		on property:persist.mode=x
		    setprop mode x`}
	d.expect(t, `setprop persist.mode x`, "")
	d.expect(t, whyHelpers+`
		await vold.up 1
		for name in ro.boot.color ro.vendor.size red mode; do why $name; done
		why vold.up | head -4; why init.svc.vold | head -3
		stop vold; why vold | head -3
		why vold --property; why volt; why vold.upp; why 'a b'
		initkit __complete why ro.boot.col 2>/dev/null | head -1
		initkit why volt 2>/dev/null || echo status $?`, `
		ro.boot.color is "red"
		set by the kernel command line
		ro.vendor.size is "9"
		set by /vendor/build.prop:2
		red is running as pid …
		started by start red at test.rc:5
		in the action for ro.boot.color=red at test.rc:4
		set by the kernel command line
		mode is "x"
		set by setprop mode x at test.rc:7
		in the action for persist.mode=x at test.rc:6
		set by the persistent store, /data/property/persistent_properties
		vold.up is "1"
		set by pid … (setprop)
		of service vold
		started by class_start default at hw/init.rc:…
		init.svc.vold is "running"
		set by the state of service vold
		started by class_start default at hw/init.rc:…
		vold is not running: it was stopped
		stopped by ctl.stop=vold
		set by pid … (stop)
		vold is not set
		No rc file sets it, and no program has.
		initkit: no service is named "volt"; did you mean "vold"?
		vold.upp is not set
		Did you mean vold.up?
		initkit: no service is named "a b"; …
		ro.boot.color
		status 1`)
}

func TestEventsCarriesOnWithTheNextSupervisord(t *testing.T) {
	t.Parallel()
	device{flags: withoutLogd, rc: "on property:n=*\n setprop seen ${n}\non property:end=1\n export THE END"}.expect(t, whyHelpers+`
		mkfifo /tmp/stream
		initkit events >/tmp/stream 2>&1 &
		exec 3</tmp/stream
		until_line() { while IFS= read -r line <&3; do echo "$line" >>/tmp/followed; case $line in *"$1") return;; esac; done; }
		for round in 1 2 3; do
			setprop n $round; until_line "setprop seen $round"
			setprop n during; replace supervisord; setprop n after; settle
		done
		setprop end 1; until_line "export THE END"
		initkit events --no-follow | diff - /tmp/followed
		grep -c 'event property:n=' /tmp/followed
		initkit events --no-follow -n 3
		initkit events --no-follow -n 1 --json | tr -d ' '`, `
		9
		[…] event property:end=1, from pid … (setprop)
		[…] /system/etc/init/test.rc:3: on property:end=1
		[…] /system/etc/init/test.rc:4: export THE END
		{"sequence":"…"words":["export","THE","END"]…}`)
}

func TestATimelineIsSavedAndShownWithNoDevice(t *testing.T) {
	t.Parallel()
	saved := device{flags: withoutLogd, rc: `service migrate /bin/sleep 0.2
		    oneshot
		service web /system/bin/idle
		    requires migrate
		on fs
		    wait "/<never> &" 0.2`}.run(t, "await init.svc.web running; initkit timeline --json")
	var timeline supervisorv1.GetTimelineResponse
	if err := protojson.Unmarshal([]byte(saved.stdout), &timeline); err != nil {
		t.Fatal(err, saved.stderr)
	}
	now := timeline.GetBootTime().AsDuration()
	for _, step := range timeline.GetCriticalPath() {
		if step.GetTime().AsDuration() != now {
			t.Errorf("%v does not begin at %v", step, now)
		}
		now += step.GetDuration().AsDuration()
	}
	if now != timeline.GetEndTime().AsDuration() {
		t.Errorf("the path ends at %v, and the boot at %v", now, timeline.GetEndTime())
	}

	file := filepath.Join(files{"boot.json": saved.stdout}.write(t), "boot.json")
	show := func(args ...string) result {
		return capture(t, exec.Command(filepath.Join(built, "bin/initkit"), append([]string{"timeline", file}, args...)...))
	}
	if text := show().stdout; !matches(`(?s)`, `The slowest commands:…test.rc:6: wait "/<never> &" 0.2: …The critical path:…`, "", text) {
		t.Error(text)
	}
	show("--format", "svg", "-o", file+".svg").expect(t, 0, "")
	if picture := string(must.Get(os.ReadFile(file + ".svg"))); !strings.Contains(picture, "/&lt;never&gt; &amp;") || !strings.Contains(picture, ">web<") {
		t.Error(picture)
	}
	show("--compare", file).expect(t, 0, "BEFORE…\n…+0.0 ms  the queue ran empty\n…+0.0 ms  the boot ended")
	checkNesting(t, show("--format", "trace").stdout)

	refused := show("--compare", file+".svg", "-o", file)
	refused.expect(t, 1, "")
	refused.logged(t, "boot.json.svg is not a timeline")
	if string(must.Get(os.ReadFile(file))) != saved.stdout {
		t.Error("a failure has written over the output")
	}
	show("--format", "png").expect(t, 2, "")
}

// checkNesting holds a trace to Perfetto's rule: two slices of a thread are apart, or one is within the other.
func checkNesting(t *testing.T, text string) {
	t.Helper()
	var trace struct {
		TraceEvents []struct {
			Ph, Name     string
			Tid, Ts, Dur int64
		}
	}
	if err := json.Unmarshal([]byte(text), &trace); err != nil || len(trace.TraceEvents) < 20 {
		t.Fatal(err, text)
	}
	for _, a := range trace.TraceEvents {
		for _, b := range trace.TraceEvents {
			if a.Tid == b.Tid && a.Ts < b.Ts && b.Ts < a.Ts+a.Dur && a.Ts+a.Dur < b.Ts+b.Dur {
				t.Errorf("%v overlaps %v", a, b)
			}
		}
	}
}
