package systest

import (
	"strings"
	"testing"
)

var (
	withoutLogd = []string{"--without", "logd"}
	// quietConsole is a device with logd that does not set ro.logd.console.
	quietConsole = []string{"--profile", "minimal", "--with", "logd"}
)

// logHelpers defines "show FLAG...", a dump without its dividers, and "shell CMD...", which runs as that user.
const logHelpers = `
	show() { logcat -d "$@" | grep -v '^--------- ' || true; }
	shell() { setpriv --reuid=2000 --regid=2000 --clear-groups "$@"; }
`

func TestOutputArrivesLineByLineWithItsNameAndPid(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{rc: `
		service job /job
		    user shell
		    group shell
		    oneshot
		service prompt /bin/sh -c "printf 'login: '; exec sleep 1000"
		on boot
		    exec -- /bin/echo from an exec`, files: files{"/job": `#!/bin/sh -e
		echo $$ >/tmp/pid
		head -c 100000 /dev/zero | tr '\0' x; echo
		echo out; echo err >&2; echo opened >/dev/stdout; echo again >/dev/stderr
		printf 'dos\r\n\033[2J\0\377\n'
		printf 'no newline'; exit 3`}}.expect(t, logHelpers+`
		await init.svc.job stopped
		show -v raw -s job | grep '^x' | tr -d '\n' | wc -c
		show -v brief,uid --pid=$(cat /tmp/pid) | grep -v xx | sed 's/: *[0-9]*)/)/'
		show -v tag -s echo
		logcat -m 1 -v raw -s prompt | tail -1
		initkit status job | grep -A10 'last exit' | cut -c1-40 | sed -n '1,2p;6p;11p' | tr -s ' '
		initkit logs job -n 1
		initkit logs job -n 1 --json | tr -d ' '
		initkit logs jbo 2>&1 || true`, `
		100000
		I/job     (shell): out
		I/job     (shell): err
		I/job     (shell): opened
		I/job     (shell): again
		I/job     (shell): dos
		I/job     (shell): \x1b[2J\x00\xff
		I/job     (shell): no newline
		I/echo    : from an exec
		login:
		last exit: exited with status 3
		last lines: xxx…
		err
		no newline
		…-… …:…:… I job[…]: no newline
		{"sequence":…"priority":"PRIORITY_INFO","uid":2000,…"tag":"job","message":"nonewline","captured":true,…}
		initkit: no service is named "jbo"…`)
}

func TestTheConsoleGetsTheDaemonsAlwaysAndTheServicesWhenAsked(t *testing.T) {
	t.Parallel()
	const rc = `
		service talk /bin/sh -c "trap 'echo last words; exit' TERM; echo hello; setprop talked 1; while :; do sleep 1000 & wait; done"
		    nonsense`
	for name, c := range map[string]struct {
		flags []string
		shown bool
	}{"container": {nil, true}, "without logd": {withoutLogd, true}, "device": {quietConsole, false}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := device{rc: rc, flags: c.flags}.expect(t, "await talked 1", "")
			r.logged(t, `supervisord: …test.rc:3: unknown option "nonsense"`)
			if shown := strings.Count(r.stderr, "hello\n") == 1 && strings.Count(r.stderr, "last words\n") == 1; shown != c.shown {
				t.Errorf("the console has:\n%s", r.stderr)
			}
		})
	}
}

func TestTheDaemonsMessagesArriveFromTheFirstLine(t *testing.T) {
	t.Parallel()
	// Android's own rc files define a logd too.
	const rc = "service logd /nonesuch\non boot\n nonsense"
	r := device{flags: quietConsole, files: files{"/init.rc": rc, "/system/build.prop": "nonsense\nro.logd.size=1\n"}}.expect(t, logHelpers+`
		await logd.ready true
		kill -9 $(daemon propd); setprop back 1
		logcat -m 1 -s logd >/dev/null
		show -v brief | sort`, `
		E/logd    (…): ro.logd.size is ignored: a buffer's size must be from 64 KiB to 256 MiB
		E/propd   (…): /system/build.prop:1: …
		E/supervisord(…): /init.rc:3: unknown command "nonsense"…
		W/init    (    1): propd was killed by SIGKILL; starting it again`)
	if n := strings.Count(r.stderr, "logd: ro.logd.size is ignored"); n != 1 {
		t.Errorf("the console has logd's message %d times:\n%s", n, r.stderr)
	}
}

func TestLoggerAndTheToolsAreReadBack(t *testing.T) {
	t.Parallel()
	device{}.expect(t, logHelpers+`
		logger -t cron -p daemon.err 'job: failed'
		logger -t new --rfc5424=notq -p user.debug café
		logger -t 'my app' a; logger --rfc3164 -t host b
		seq 500 | logger -t many
		show -v tag -e '^[ab]$'; show -v tag -s cron new; show -s many | wc -l
		logcat -c

		log -p w -t cam -b system lens -is stuck
		printf 'one\ntwo' | log
		logwrapper sh -c 'test -t 1 && echo tty; echo err >&2; exit 3' || echo status $?
		logwrapper sh -c 'kill -9 $$' || echo status $?
		setprop log.tag.cam E; log -p w -t cam dropped; log -p e -t cam kept
		logcat -d -v tag
		show -v raw -t 2; show -v raw -b system; show -v raw '*:W' cam:E
		since=$(date +%s.%N); log later; show -v raw -T $since
		logcat -b crash -G 1M -g`, `
		I/my app  : a
		I/host    : b
		E/cron    : job: failed
		D/new     : café
		500
		status 3
		status 137
		--------- beginning of system
		W/cam     : lens -is stuck
		--------- beginning of main
		I/log     : one
		I/log     : two
		I/sh      : tty
		I/sh      : err
		W/sh      : sh terminated by exit(3)
		W/sh      : sh terminated by signal 9
		E/cam     : kept
		sh terminated by signal 9
		kept
		lens -is stuck
		sh terminated by exit(3)
		sh terminated by signal 9
		kept
		later
		crash: ring buffer is 1 MiB (0 B consumed, 0 B readable), max entry is 5120 B, max payload is 4068 B`)
}

func TestAUserReadsOnlyItsOwnEntries(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{grpcurl: true}.expect(t, logHelpers+grpcurlCalls+`
		log -t web secret; shell log -t web mine
		shell logcat -d -v raw | tail -n +2
		shell initkit logs
		setpriv --reuid=2000 --regid=2000 --groups=1007 logcat -d -v raw | tail -n +2
		setpriv --reuid=2000 --regid=2000 --groups=1007 initkit logs | wc -l
		AS=shell call logd initkit.log.v1.LogService Read '{}'
		AS=shell call logd initkit.log.v1.LogService GetStatus '{}'
		call logd initkit.log.v1.LogService Read '{"follow":true,"previous_boot":true}'
		shell logcat -G 1M 2>&1 || true
		shell logcat -c; show -v raw`, `
		mine
		… I web[…, uid 2000]: mine
		secret
		mine
		2
		{ "entries": [ { "sequence": "2", … "uid": 2000, … "tag": "web", "message": "mine" } ] }
		{ "buffers": [ … ], "sources": [ { "buffer": "BUFFER_MAIN", "uid": 2000, "usedBytes": "39" } ] }
		ERROR: Code: InvalidArgument Message: the previous boot has ended…
		logcat: cannot set the size of main: that takes the user or the group root, system or log
		secret`)
}

func TestThePreviousBootsLogIsRead(t *testing.T) {
	t.Parallel()
	d := device{data: publicDir(t), rc: `
		service web /bin/sh -c "trap 'echo stopping; exit' TERM; echo serving; setprop up 1; while :; do sleep 1000 & wait; done"`}
	d.expect(t, `
		await up 1
		logcat -L 2>&1 || true
		setprop persist.logd.files.size 1M
		until grep -qs serving /data/misc/logd/*; do sleep 0.05; done`, "logcat: no earlier boot has left a log…")
	d.expect(t, logHelpers+`
		show -L -v tag -s web
		initkit logs --previous-boot web -n 1`, `
		I/web     : serving
		I/web     : stopping
		… I web[…]: stopping`)
}

func TestAFullDiskCostsOnlyTheFiles(t *testing.T) {
	t.Parallel()
	r := device{}.expect(t, logHelpers+`
		mkdir -p /data/misc/logd; mount -t tmpfs -o size=1m none /data/misc/logd
		head -c 1000000 /dev/zero >/data/misc/logd/filler
		setprop persist.logd.files.size 4M
		log while full
		logcat -m 1 -v raw -s logd | tail -1
		log still works; show -v raw -s log
		rm /data/misc/logd/filler
		until grep -qs 'while full' /data/misc/logd/*; do log -t tick .; sleep 0.1; done`, `
		cannot write the log to /data/misc/logd: the disk is nearly full…
		while full
		still works`)
	if n := strings.Count(r.stderr, "cannot write the log"); n != 1 {
		t.Errorf("it is said %d times:\n%s", n, r.stderr)
	}
}

func TestTheFilesRotateOnADiskThatIsSmallerThanTheCap(t *testing.T) {
	t.Parallel()
	r := device{flags: quietConsole}.expect(t, logHelpers+`
		dir=/data/misc/logd; mkdir -p $dir; mount -t tmpfs -o size=1m none $dir
		for part in 1 2; do yes '{"seq":1,"buffer":"main","time":"2026-01-01T00:00:00Z","priority":4,"tag":"old","message":"m"}' | head -n 5300 >$dir/000001-00000$part.jsonl; done
		setprop persist.logd.files.size 4M
		for round in 1 2 3 4 5 6; do
			seq -f %0999.0f 200 | log; log round $round
			until grep -qs "round $round" $dir/*; do sleep 0.05; done
		done
		df -k --output=avail $dir | awk 'NR == 2 { print ($1 >= 48 && $1 < 400) ? "used, with a reserve" : $1 }'`, "used, with a reserve")
	if strings.Contains(r.stderr, "cannot write the log") {
		t.Errorf("the console has:\n%s", r.stderr)
	}
}

func TestABootThatCouldNotWriteIsNotPassedOverInSilence(t *testing.T) {
	t.Parallel()
	device{flags: quietConsole}.expect(t, logHelpers+`
		dir=/data/misc/logd; mkdir -p $dir; mount -t tmpfs -o size=1m none $dir
		echo '{"seq":1,"buffer":"main","time":"2026-01-01T00:00:00Z","priority":4,"tag":"old","message":"kept"}' >$dir/000001-000001.jsonl
		touch $dir/000002-000000.jsonl
		show -L -v raw
		head -c 1000000 /dev/zero >$dir/filler
		setprop persist.logd.files.size 4M; log while full
		logcat -m 1 -s logd >/dev/null; ls $dir`, `
		[the previous boot could not write its log; this one is from 2 boots ago]
		kept
		000001-000001.jsonl
		000003-000000.jsonl
		filler`)
}

func TestLogsFollowsFromNowAndWarnsOfAnUnknownName(t *testing.T) {
	t.Parallel()
	device{flags: quietConsole}.expect(t, `
		log -t web old
		initkit logs -n 0; initkit logs web -n 0
		initkit logs nosuch -n 5 2>&1 || true
		initkit logs -f -n 0 web >/tmp/new &
		until test -s /tmp/new; do log -t web new; sleep 0.05; done; head -1 /tmp/new
		mkfifo /tmp/out; initkit logs nosuch -f >/tmp/out 2>&1 & exec 3</tmp/out
		head -1 <&3; log -t nosuch after all; head -1 <&3`, `
		initkit: no service is named "nosuch"…
		… I web[…]: new
		initkit: no service is named "nosuch"…; waiting for entries with that tag
		… I nosuch[…]: after all`)
}

func TestVMKernelLog(t *testing.T) {
	t.Parallel()
	device{flags: quietConsole}.inVM(t).expect(t, logHelpers+`
		echo '<3>trouble' >/dev/kmsg
		show -b kernel -v tag -e '^trouble'
		old=$(getprop init.svc_debug_pid.logd); kill -9 $old
		echo '<6>meanwhile' >/dev/kmsg
		initkit status logd >/dev/null; start logd; changed init.svc_debug_pid.logd $old >/dev/null
		show -v tag -e '^(Linux version|trouble|meanwhile)'
		cat /proc/sys/net/unix/max_dgram_qlen`, `
		E/kernel  : trouble
		I/kernel  : Linux version …
		E/kernel  : trouble
		I/kernel  : meanwhile
		600`)
}
