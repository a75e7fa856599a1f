package systest

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/rc"
)

// optionTest shows the real effect of a service option.
type optionTest struct {
	rc, script, want string
	files            files
	// cmdline follows mayHang on the kernel's command line.
	cmdline string
	// console must be on the console.
	console string
	// status is that of "initkit run".
	status int
}

type optionTests map[rc.Keyword]optionTest

// optionShell is what the scripts can use beside commandShell.
const optionShell = commandShell + `
	field() { awk -v key="$2:" '$1 == key { $1 = $1; print }' /proc/$(pid $1)/status; }
	variable() { tr '\0' '\n' </proc/$(pid $1)/environ | grep "^$2="; }
	why() { initkit status $1 | sed -n 's/^why: *//p'; }
	history() { events service | grep "service $1:" | sed 's/.*service [^ ]*: //'; }
`

func sandboxOptions() optionTests {
	all := maps.Clone(processOptions)
	maps.Copy(all, supervisionOptions)
	return all
}

func TestEveryOptionHasATest(t *testing.T) {
	t.Parallel()
	all := sandboxOptions()
	maps.Copy(all, kernelOptions)
	all["keycodes"] = optionTest{rc: chords.rc, want: chords.want}
	for _, keyword := range rc.OptionKeywords() {
		if test := all[keyword]; !uses(test.rc, keyword) || test.want == "" {
			t.Errorf("no test has %s and checks its effect", keyword)
		}
		delete(all, keyword)
	}
	if len(all) > 0 {
		t.Errorf("%v are tested, and are no options", slices.Sorted(maps.Keys(all)))
	}
}

func uses(text string, keyword rc.Keyword) bool {
	return slices.ContainsFunc(slices.Collect(rc.Statements(text)), func(s rc.Statement) bool { return s.Words[0] == string(keyword) })
}

func TestOptions(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	for keyword, test := range sandboxOptions() {
		t.Run(string(keyword), func(t *testing.T) {
			t.Parallel()
			r := device{cmdline: mayHang + " " + test.cmdline, rc: test.rc, files: test.files}.run(t, optionShell+test.script)
			r.expect(t, test.status, test.want)
			r.logged(t, test.console)
		})
	}
}

// sleeper defines a service that runs until it is killed.
func sleeper(name string, options ...string) string {
	return "service " + name + " /bin/sleep 1000\n" + strings.Join(options, "\n") + "\n"
}

var processOptions = optionTests{
	"user":   {rc: sleeper("s", "user radio"), script: "field s Uid", want: "Uid: 1001 1001 1001 1001"},
	"group":  {rc: sleeper("s", "group log inet"), script: "field s Gid; field s Groups", want: "Gid: 1007 1007 1007 1007\nGroups: 3003"},
	"setenv": {rc: sleeper("s", "setenv A \"b c\""), script: "variable s A", want: "A=b c"},
	"capabilities": {
		rc:     sleeper("s", "user system", "capabilities NET_ADMIN CHECKPOINT_RESTORE") + sleeper("root", "capabilities"),
		script: "for set in Eff Amb Bnd; do field s Cap$set; done; field root CapEff; field root CapBnd",
		want:   "CapEff: 0000010000001000\nCapAmb: 0000010000001000\nCapBnd: 0000010000001000\nCapEff: 0000000000000000\nCapBnd: 0000000000000000",
	},
	"capability":   {rc: sleeper("s", "capability"), script: "states s", want: "s running", console: `"capability" is not applicable`},
	"updatable":    {rc: sleeper("s", "updatable"), script: "states s", want: "s running", console: `"updatable" is not applicable`},
	"no_new_privs": {rc: sleeper("s", "no_new_privs"), script: "field s NoNewPrivs", want: "NoNewPrivs: 1"},
	"working_dir": {
		rc: sleeper("s", "working_dir /mnt") + sleeper("lost", "working_dir /absent"), script: "readlink /proc/$(pid s)/cwd; states lost",
		want: "/mnt\nlost restarting", console: "service lost: cannot start: change to the folder /absent: no such file or directory",
	},
	"namespace": {
		rc: `service s /bin/sh /inside
			    namespace pid mnt
			    oneshot
			    ready fd=3
			    stop_signal TERM 100
			    writepid /tmp/pid
			service gone /bin/sh -c "exit 7"
			    namespace pid
			    oneshot`,
		files: files{"/inside": `mount -t tmpfs private /mnt; echo $$ $(cat /proc/1/cmdline | tr -d '\0') >/tmp/seen
			trap 'echo heard >>/tmp/seen; exit 0' TERM; trap 'setprop hung up' HUP; (setsid sleep 1001 &); echo >&3; while :; do sleep 1000 & wait; done`},
		script: `await init.svc_ready.s 1; until test "$(cat /proc/$(pid s)/comm)" = initkit-pidns; do :; done; kill -HUP $(pid s); await hung up; test $(cat /tmp/pid) = $(pid s); mounted /mnt; stop s; cat /tmp/seen; pgrep -fc 'sleep 100[1]' || true
			await init.svc.gone stopped; why gone`,
		want: "2 initkit-pidns\nheard\n0\nexited with status 7",
	},
	"enter_namespace": {
		rc: sleeper("s", "disabled", "enter_namespace net /tmp/net") + sleeper("lost", "enter_namespace net /etc/passwd"),
		script: `touch /tmp/net; unshare --net=/tmp/net true; start s
			test $(stat -Lc %i /proc/$(pid s)/ns/net) = $(stat -c %i /tmp/net); states lost`,
		want: "lost restarting", console: "cannot start: enter the namespace /etc/passwd: invalid argument",
	},
	"rlimit": {
		rc: sleeper("s", "rlimit nofile 100 200", "rlimit RLIMIT_CORE 0 0"), script: "grep -E 'open files|core file' /proc/$(pid s)/limits | tr -s ' '",
		want: "Max core file size 0 0 bytes\nMax open files 100 200 files",
	},
	"priority": {
		rc:     sleeper("s", "priority 19") + sleeper("eager", "priority -20"),
		script: "cut -d' ' -f19 /proc/$(pid s)/stat; stop eager; start eager; states eager; events notice",
		want:   "19\neager running\n…service eager: cannot set priority: permission denied; starting without that",
	},
	"ioprio":           {rc: sleeper("s", "ioprio be 6"), script: "ionice -p $(pid s)", want: "best-effort: prio 6"},
	"oom_score_adjust": {rc: sleeper("s", "user system", "oom_score_adjust 999"), script: "cat /proc/$(pid s)/oom_score_adj; ! grep -x 999 /proc/$(daemon supervisord)/oom_score_adj", want: "999"},
	"writepid": {
		rc: "service s /bin/sh -c \"echo $$$$ $$(cat /tmp/a) $$(cat /tmp/b) >/tmp/seen\"\n oneshot\n writepid /tmp/a /absent/c /tmp/b", console: "cannot write its pid to /absent/c",
		script: "await init.svc.s stopped; read own a b </tmp/seen; test $own = $a -a $own = $b; echo ${#own} $(wc -c </tmp/a) | tr ' ' '\\n' | uniq | wc -l", want: "1",
	},
	"memcg.swappiness": {rc: sleeper("s", "memcg.swappiness 10"), script: "states s", want: "s running", console: "cannot set memcg.swappiness: cgroup v2 has none"},
	"file": {
		rc:     sleeper("s", "user system", "file /etc/passwd r", "file /dev/zero w", "file /absent rw"),
		script: "variable s 'ANDROID_FILE_.*'; cd /proc/$(pid s); stat -c '%A %N' fd/3 fd/4 | tr -d \"'\"; test ! -e /absent",
		want:   "ANDROID_FILE__etc_passwd=3\nANDROID_FILE__dev_zero=4\nlr-x------ fd/3 -> /etc/passwd\nl-wx------ fd/4 -> /dev/zero", console: "open /absent: no such file or directory; starting without it",
	},
	"shared_kallsyms": {rc: sleeper("s", "shared_kallsyms"), script: "variable s ANDROID_FILE__proc_kallsyms; readlink /proc/$(pid s)/fd/3", want: "ANDROID_FILE__proc_kallsyms=3\n/proc/kallsyms"},
	"console": {
		rc: sleeper("s", "disabled", "console terminal") + sleeper("lost", "console ttyNone"),
		script: `mkfifo /tmp/ready; script -qc 'ln -s $(tty) /dev/terminal; trap "" HUP; echo >/tmp/ready; exec setsid -w sleep 1000' /dev/null </dev/null >/dev/null &
			cat /tmp/ready; start s; cd /proc/$(pid s); readlink fd/0 fd/1 fd/2 | uniq; test $(cut -d' ' -f6 stat) = $(pid s); states lost`,
		want: "/dev/pts/…\nlost never", console: "cannot start: there is no console: open /dev/ttyNone: no such file or directory; disabled",
	},
	"sigstop": {
		rc: "service s /system/bin/setprop ran 1\n oneshot\n sigstop",
		script: `until field s State | grep -q stopped; do :; done; kill -9 $(daemon supervisord); settle; getprop ran no; kill -CONT $(pid s); await ran 1
			await init.svc.s stopped; setprop ran 0; setprop ctl.sigstop_off s; start s; await ran 1`,
		want: "no",
	},
	"socket": {
		rc: `service s /system/bin/serve
			    restart_backoff 3600 3600
			    socket kept stream+listen+keep 0660 radio shell
			    socket feed dgram+passcred 0600
			    socket packets seqpacket 0600`,
		script: `stat -c '%a %u:%g' /dev/socket/kept; awk '/socket\/(kept|feed|packets)/ { print $8, $5 }' /proc/net/unix | sort
			kill -9 $(pid s) $(daemon supervisord); await init.svc.s restarting; settle; ls /dev/socket | grep -e kept -e feed
			ask unix /dev/socket/kept >/tmp/answer & start s; wait; test $(cat /tmp/answer) = $(pid s)
			stop s; settle; test ! -e /dev/socket/kept`,
		want: "660 1001:2000\n/dev/socket/feed 0002\n/dev/socket/kept 0001\n/dev/socket/packets 0005\nkept",
	},
	"listen": {
		rc: `service s /system/bin/serve
			    user system
			    restart_backoff 3600 3600
			    listen tcp :80
			    listen udp 127.0.0.1:53
			    listen stream /run/my/control 0600 system
			    socket android stream 0600
			service rival /system/bin/serve
			    listen tcp 127.0.0.1:80`,
		script: `variable s LISTEN_FDS; variable s LISTEN_FDNAMES; variable s ANDROID_SOCKET_android; test $(variable s LISTEN_PID) = LISTEN_PID=$(pid s)
			stat -c '%a %u' /run/my/control; test $(ask tcp 127.0.0.1:80) = $(pid s)
			kill -9 $(pid s); await init.svc.s restarting; ask tcp 127.0.0.1:80 >/tmp/answer & start s; wait; test $(cat /tmp/answer) = $(pid s)`,
		want: "LISTEN_FDS=3\nLISTEN_FDNAMES=80:53:control\nANDROID_SOCKET_android=6\n600 1000", console: "service rival: cannot start: listen on 127.0.0.1:80: address already in use",
	},
}
