package systest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/rc"
)

// commandTest shows the real effect of a command. The script before runs, then
// the action that rc begins with, then the script after. Between their outputs,
// want has a line for each command that failed and for each notice.
type commandTest struct {
	before, rc, after, want string
	files                   files
	// console must be on the console, and notOnConsole must not.
	console, notOnConsole string
}

type commandTests map[rc.Keyword]commandTest

// inSandbox has a boot for each test.
var inSandbox = merged(fileCommands, serviceCommands, queueCommands, inapplicableCommands())

func merged(tables ...commandTests) commandTests {
	all := commandTests{}
	for _, table := range tables {
		maps.Copy(all, table)
	}
	return all
}

// commandShell is what the scripts can use beside the probe.
const commandShell = `
	pid() { getprop init.svc_debug_pid.$1; }
	states() { for name; do echo $name $(getprop init.svc.$name never); done; }
	mounted() { awk -v at=$1 '$2 == at { print $1, $3, $4 }' /proc/mounts; }
`

func (c commandTest) action(keyword rc.Keyword) string {
	return fmt.Sprintf("on %s\n%s\n", keyword, c.rc)
}

func (c commandTest) script(keyword rc.Keyword) string {
	return fmt.Sprintf("%s\nfire %s\n%s\n", c.before, keyword, c.after)
}

func TestEveryCommandHasATest(t *testing.T) {
	t.Parallel()
	all := merged(inSandbox, onAKernel)
	for _, keyword := range rc.CommandKeywords() {
		test := all[keyword]
		if !uses(test.rc, keyword) || test.want == "" {
			t.Errorf("no test runs %s and checks its effect", keyword)
		}
		delete(all, keyword)
	}
	if len(all) > 0 {
		t.Errorf("%v are tested, and are no commands", slices.Sorted(maps.Keys(all)))
	}
}

func TestCommands(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	for keyword, test := range inSandbox {
		t.Run(string(keyword), func(t *testing.T) {
			t.Parallel()
			r := device{rc: test.action(keyword), files: test.files}.expect(t, commandShell+test.script(keyword), test.want)
			r.logged(t, test.console)
			if test.notOnConsole != "" && strings.Contains(r.stderr, test.notOnConsole) {
				t.Errorf("the console shows %q:\n%s", test.notOnConsole, r.stderr)
			}
		})
	}
}

// inapplicableCommands have no effect but their message, and the action goes on.
func inapplicableCommands() commandTests {
	tests := commandTests{}
	for _, line := range []string{
		"enter_default_mount_ns", "init_user0", "installkey /data", "parse_apex_configs", "perform_apex_config --bootstrap",
		"remount_userdata", "update_linker_config", "verity_load_state", "verity_update_state",
	} {
		keyword, _, _ := strings.Cut(line, " ")
		tests[rc.Keyword(keyword)] = commandTest{
			rc: line + "\nsetprop went on", after: "getprop went",
			want: fmt.Sprintf("%s: %[1]q is not applicable without the rest of Android; skipped\non", keyword),
		}
	}
	return tests
}

func TestACommandThatBlocksHoldsOnlyTheQueue(t *testing.T) {
	t.Parallel()
	// The stand-in for fsck never ends.
	hung := files{"/fstab": "/fstab /mnt/x hung defaults check", "/system/bin/fsck.hung": idle}
	for _, command := range []string{
		"exec -- /system/bin/idle", "exec_start endless", "wait /never 1000", "wait_for_prop never 1",
		"write /tmp/fifo nobody-reads-this", "mount_all /fstab", "exec_background -- /system/bin/idle",
	} {
		t.Run(strings.Fields(command)[0], func(t *testing.T) {
			t.Parallel()
			queue := "running, up …; the queue is at /system/etc/init/test.rc:7: " + command + "\nheld"
			if strings.HasPrefix(command, "exec_background") {
				queue = "running, up …s\npassed"
			}
			device{files: hung, rc: `service web /system/bin/idle
				service endless /system/bin/idle
				    disabled
				service short /bin/sh -c "read line </tmp/line"
				    restart_period 0
				on property:block=1
				    ` + command + `
				    setprop queue passed
				on shutdown
				    mkdir /absent/shutting-down-in-order`}.expect(t, commandShell+`
				stop short; mkfifo /tmp/fifo /tmp/line; start short
				setprop block 1
				old=$(pid short); echo >/tmp/line; test -d /proc/$(changed init.svc_debug_pid.short $old)
				stop web; states web
				initkit status | head -1; getprop queue held`, "web stopped\n"+queue).logged(t, "shutting-down-in-order")
		})
	}
}

func TestTheBootTimesArePublished(t *testing.T) {
	t.Parallel()
	device{rc: "service web /system/bin/idle\nservice off /system/bin/idle\n disabled"}.expect(t, commandShell+`
		born() { echo $(($(cut -d' ' -f22 /proc/$1/stat) * 10000000)); }
		first=$(getprop ro.boottime.web)
		test $(getprop ro.boottime.init) = $(born 1)
		test $first -gt $(born 1) -a $first -lt $(($(born $(pid web)) + 10000000))
		stop web; start web; test $(getprop ro.boottime.web) = $first
		getprop ro.boottime.off never`, "never")
}

func TestTheNextBootKnowsTheReason(t *testing.T) {
	t.Parallel()
	d := device{data: publicDir(t), cmdline: "androidboot.bootreason=cold"}
	reason := "cold"
	for _, step := range [][2]string{
		{"reboot", "reboot,shell"},
		{"reboot recovery", "recovery"},
		{"reboot -p", "shutdown,shell"},
		{"reboot -p 'low ${battery}'", "shutdown,low ${battery}"},
		{"reboot", "reboot,shell"},
	} {
		r := d.run(t, "getprop sys.boot.reason; getprop persist.sys.boot.reason cleared; "+step[0]+"; exec sleep 1000")
		r.expect(t, r.status, reason+"\ncleared")
		reason = step[1]
	}
	device{}.expect(t, `
		reboot userspace 2>&1 || echo $?
		reboot -x 2>/dev/null || echo $?
		getprop sys.boot.reason`, "reboot: …there is no reboot of userspace alone…\n1\n2\nunknown")
}

func TestChargerMode(t *testing.T) {
	t.Parallel()
	device{cmdline: "androidboot.mode=charger", rc: "service screen /system/bin/idle\n class charger\nservice web /system/bin/idle"}.expect(t, commandShell+`
		states screen web; getprop sys.boot_completed 0
		setprop sys.boot_from_charger_mode 1; await sys.boot_completed 1
		states screen web`, "screen running\nweb never\n0\nscreen stopped\nweb running")
}
