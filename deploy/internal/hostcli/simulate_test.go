package hostcli

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/internal/simulation"
)

// folder writes files by their paths on a device. Contents that begin with -> make a symlink.
func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		name = filepath.Join(dir, name)
		must.Do(os.MkdirAll(filepath.Dir(name), 0o755))
		if target, isLink := strings.CutPrefix(text, "->"); isLink {
			must.Do(os.Symlink(target, name))
		} else {
			must.Do(os.WriteFile(name, []byte(text), 0o644))
		}
	}
	return dir
}

func simulated(dir string, args ...string) (out string, ok bool) {
	var text strings.Builder
	root := cli.Root(commands()...)
	root.SetOut(&text)
	root.SetArgs(append([]string{"simulate", "--root", dir}, args...))
	err := root.Execute()
	return text.String(), err == nil
}

// expectInOrder checks that whole lines come in this order. In them, … stands for any text.
func expectInOrder(t *testing.T, out, want string) {
	t.Helper()
	rest := out
	for line := range strings.Lines(strings.TrimSpace(want)) {
		pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*")
		at := regexp.MustCompile(`(?m)^ *` + pattern + `$`).FindStringIndex(rest)
		if at == nil {
			t.Fatalf("no line %q, or not in its place:\n%.10000s", strings.TrimSpace(line), out)
		}
		rest = rest[at[1]:]
	}
}

func TestSimulate(t *testing.T) {
	for name, c := range map[string]struct {
		rc, args, want string
		files          map[string]string
		fails          bool
	}{
		"steps come in the order given": {
			rc:   "service a /a ${x:-none}\n onrestart setprop x again\non boot\n start a\non property:p=*\n write /f ${p}\non go\n stop a",
			args: "--set p=1 --kill a --set p=2 --trigger go --wait 1m --set ctl.start=a",
			want: `/init.rc:4: start a
				service a starts: /a none
				== set p=1
				/init.rc:6: write /f 1
				== kill a
				service a is restarting: was killed by SIGKILL; retrying in 5s
				/init.rc:2: setprop x again
				at 5s
				service a starts: /a again (restarted after it was killed by SIGKILL)
				/init.rc:6: write /f 2
				event go, from a what-if step
				service a is stopped
				at 1m5s
				service a starts: /a again (started by ctl.start from a what-if step)`,
		},
		"a step that cannot be taken": {
			rc: "service camera /a\non boot\n setprop ro.x 1", args: "--kill camara --kill camera --set ro.x=2 --set ctl.start=b", fails: true,
			want: `cannot kill camara: no service is named "camara"; did you mean "camera"?
				cannot kill camera: service camera has no process: it is stopped (class default has not been started)
				cannot set ro.x=2: ro.x is read-only, and was already set to "1" by setprop at /init.rc:3
				cannot set ctl.start=b: no service is named "b"`,
		},
		"a wait without end": {
			rc: "on init\n wait_for_prop a \"b c\"\n trigger later\non boot\n rm /x\non later\n rm /y", fails: true,
			want: `=> the action queue waits forever at /init.rc:2: wait_for_prop a "b c": a is not set
				to go on, add --set 'a=b c' (or --skip-waits)
				/init.rc:4: on boot: it is behind the wait at /init.rc:2
				/init.rc:6: on later: the trigger at /init.rc:3 never ran`,
		},
		"a step ends the wait": {
			rc: "on init\n wait_for_prop a 1\n rm /x", args: "--set a=1",
			want: "=> the action queue waits forever…\n== set a=1\n/init.rc:3: rm /x\n=> the action queue is empty",
		},
		"skipped waits": {
			rc: "on init\n wait_for_prop a 1\n wait_for_prop ctl.start x", args: "--skip-waits", fails: true,
			want: "assumed: something sets a=1\n=> …/init.rc:3: wait_for_prop ctl.start x: ctl.start is a request, and never has a value",
		},
		"exec_start of a daemon that runs": {
			rc: "service a /a\non init\n start a\n exec_start a\n rm /x", args: "--kill a",
			want: "=> …exec_start a: service a does not end…\nto go on, add --kill a\n== kill a\n/init.rc:5: rm /x",
		},
		"a timer ends the wait": {
			rc:   "service a /a\n timeout_period 30\non init\n start a\n wait_for_prop init.svc.a restarting\n rm /x",
			want: "at 30s\n/init.rc:6: rm /x\n=> the action queue is empty",
		},
		"programs end, the one that is waited for first": {
			rc: `service slow /a
				oneshot
			service first /b
				oneshot
			on init
				start slow
				exec_start first
				exec -- /c
				write /f ${init.svc.slow}-${init.svc.first}
			on property:init.svc.slow=stopped
				rm /x`,
			want: "/init.rc:9: write /f running-stopped\nservice slow is stopped: exited with status 0\n/init.rc:11: rm /x",
		},
		"services are ready and well": {
			rc:   "service a /a\n ready notify\n watchdog 2\n health_check /check\nservice b /b\n requires a\non boot\n start b",
			args: "--wait 1h", want: "service a starts: /a…\nservice a is ready\nservice b starts: /b…\nFiles: 1. …Services: 2, of which 2 run.",
		},
		"a loop of properties": {
			rc: "on boot\n setprop a 1\non property:a=1\n setprop a 0\non property:a=0\n setprop a 1", fails: true,
			want: `=> the action queue never runs empty, because of a loop
				repeats: /init.rc:3: on property:a=1
				repeats: /init.rc:5: on property:a=0
				Files: 1. Commands: 6, …`,
		},
		"a loop that grows, and a step that ends it": {
			rc: "on boot\n setprop go 1\n trigger x\non x && property:go=1\n trigger x\n trigger x", args: "--set go=0",
			want: "repeats: /init.rc:4: on x && property:go=1\n== set go=0\n=> the action queue is empty",
		},
		"a critical service reboots": {
			rc: "service a /a ${unset}\n critical\non boot\n start a\non shutdown\n rm /x", fails: true,
			want: "at 20s\n/init.rc:6: rm /x\n=> the device goes down: reboot,recovery, because of the critical service a, which crashed 5 times",
		},
		"a service keeps failing": {
			rc: "service a /a ${unset}\non boot\n start a", args: "--wait 8000h", fails: true,
			want: "cannot wait 8000h0m0s: too much happens…\nServices that keep restarting (1):\n/init.rc:1: a: cannot start: cannot expand…",
		},
		"a reboot that is asked for": {
			rc: "on init\n powerctl reboot,x\non boot\n rm /x",
			want: `/init.rc:2: powerctl reboot,x
				=> the device goes down: reboot,x, because of powerctl reboot,x at /init.rc:2
				/init.rc:3: on boot: the shutdown came first`,
		},
		"why actions never ran": {
			rc: "on boot && property:a=1\n rm /x\non boot\n setprop a 1\non typo\n setprop b 1\non property:b=1\n rm /x\non property:a=2\n rm /x",
			want: `/init.rc:1: on boot && property:a=1: when boot fired, a was not set
				/init.rc:5: on typo: nothing fires typo
				/init.rc:7: on property:b=1: b is not set; the setprop at /init.rc:6 never ran
				/init.rc:9: on property:a=2: a is "1"`,
		},
		"mount_all's event and imports": {
			rc:    "on fs\n mount_all /locked\n mount_all /absent\n mount_all /fstab /late.rc",
			files: map[string]string{"locked": "/dev/a /a ext4 ro verify", "fstab": "/dev/b /data f2fs rw wait", "late.rc": "on init\n rm /x\non nonencrypted\n rm /${ro.fstype.data}"},
			want: `/init.rc:2: mount_all /locked (fails: /locked:1: /a: it asks for verity…)
				/init.rc:3: mount_all /absent (fails: read /absent: no such file or directory)
				event nonencrypted, from mount_all /fstab /late.rc at /init.rc:4
				/late.rc:4: rm /f2fs
				/late.rc:1: on init: its file was loaded after init had fired`,
		},
		"missing programs": {
			rc: "service a /a\nservice b /b\non boot\n class_start default", files: map[string]string{"a": ""}, args: "--require-programs",
			want: "service a starts: /a\nservice b is stopped: cannot start: there is no program /b; disabled",
		},
		"symlinks stay inside": {
			rc:    "import /etc/passwd\nimport /up/a.rc",
			files: map[string]string{"etc": "->/system/etc", "up": "->../../..", "system/etc/passwd": "on init\n rm /inside", "a.rc": "on boot\n rm /${p}", "vendor": "->/v", "v/build.prop": "p=top"},
			want:  "/etc/passwd:2: rm /inside\n/up/a.rc:2: rm /top",
		},
		"text cannot drive a terminal": {rc: "on boot\n write /x \"\x1b[2J\\n\"", want: `/init.rc:2: write /x \x1b[2J\n`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := folder(t, c.files)
			must.Do(os.WriteFile(dir+"/init.rc", []byte(c.rc), 0o644))
			out, ok := simulated(dir, strings.Fields(c.args)...)
			if expectInOrder(t, out, c.want); ok == c.fails {
				t.Errorf("success is %v:\n%.10000s", ok, out)
			}
		})
	}
}

func TestSimulateLaysAnOverlayOnTheStockDevice(t *testing.T) {
	dir := folder(t, map[string]string{"system/etc/init/a.rc": "service a /bin/sh\non property:logd.ready=true\n rm /x"})
	out, _ := simulated(dir, "--require-programs")
	expectInOrder(t, out, "service logd starts…\n/system/etc/init/a.rc:3: rm /x\nservice a starts: /bin/sh")
	out, _ = simulated(dir, "--profile", "minimal", "--with", "ueventd")
	expectInOrder(t, out, "assumed: ueventd sets ro.cold_boot_done=true\n=> the action queue is empty\n…a.rc:2: on property:logd.ready=true: logd.ready is not set")
}

func TestAFolderOfRCFilesNamedInitIsPointedOut(t *testing.T) {
	dir := folder(t, map[string]string{"init/init.rc": ""})
	if _, _, err := compose.Open(dir, compose.Spec{}); err == nil || !strings.HasSuffix(err.Error(), "give --root "+dir+"/init") {
		t.Error(err)
	}
}

func TestSimulateChangesNothingInTheFolder(t *testing.T) {
	dir := folder(t, map[string]string{"init.rc": "on boot\n write /init.rc gone\n mkdir /new\n setprop persist.b ${persist.a}"})
	store := must.Get(propstore.Read(filepath.Join(dir, propstore.Dir, propstore.File)))
	must.Do(store.Write(propstore.Records{{Name: "next_boot.persist.a", Value: "<1>"}}))
	contents := func() map[string]string {
		all := map[string]string{}
		must.Do(filepath.WalkDir(dir, func(name string, _ fs.DirEntry, err error) error {
			data, _ := os.ReadFile(name) // A folder has none.
			all[name] = string(data)
			return err
		}))
		return all
	}
	before := contents()
	out, _ := simulated(dir, "--json")
	if diff := cmp.Diff(before, contents()); diff != "" {
		t.Error(diff)
	}
	var report simulation.Report
	must.Do(json.Unmarshal([]byte(out), &report))
	if got := report.Properties["persist.b"]; got != "<1>" {
		t.Errorf("persist.b is %q", got)
	}
}

func TestAFolderThatIsNotThereIsPointedOut(t *testing.T) {
	if _, _, err := compose.Open(t.TempDir()+"/absent", compose.Spec{}); err == nil || !strings.Contains(err.Error(), "absent is not a folder; give one") {
		t.Error(err)
	}
}
