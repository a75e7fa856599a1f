package systest

import (
	"strings"
	"testing"
)

// withLmkd returns a sandbox with lmkd. That sees the host's memory, so it only ever reports victims.
func withLmkd(rc string) device {
	return device{flags: []string{"--with", "lmkd"}, rc: rc, files: files{"/vendor/build.prop": "ro.lmk.dry_run=true\n"}}
}

// lmkdScript defines "registered PATTERN", which waits until the scores, kinds and
// names of the registrations match and prints them; and "restart", which kills lmkd.
const lmkdScript = `
	await sys.lmk.reportkills 1
	list() { initkit lmk processes | awk '$2 + 0 { printf "%s %s %s; ", $1, $8, $9 }'; }
	eventually() { for try in $(seq 600); do eval "$1" && return; sleep 0.05; done; echo "never: $1"; list; exit 1; }
	registered() { eventually "list | grep -xe '$1'"; }
	restart() {
		setprop sys.lmk.reportkills 0
		kill -9 $(daemon lmkd)
		eventually 'start lmkd; [ $(getprop sys.lmk.reportkills) = 1 ]'
	}
`

func TestLmkdBootsQuietlyInPlaceOfAndroids(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	d := withLmkd("")
	d.files["/system/etc/init/android.rc"] = "service lmkd /system/bin/false\n    class core\n    critical\n"
	r := d.expect(t, lmkdScript+`
		stat -c '%a %u %g' /dev/socket/lmkd
		initkit lmk; initkit lmk processes; initkit lmk kills; initkit lmk kills --json | tr -d ' \n'`, `
		660 1000 1000
		memory: … MiB of … MiB available, …
		monitor: …
		strategy:  table
		victims:   registered processes, only reported (dry run)
		locked: …
		kills:     0
		looks: …
		faults:    0 in packets, 0 in files and signals
		No process is registered. Give a service an oom_score_adjust.
		Nothing has been killed.
		{"kills":[]}`)
	if strings.Contains(r.stderr, "lmkd") {
		t.Errorf("the console has:\n%s", r.stderr)
	}
}

func TestLmkdKeepsRegistrationsAndLevelsThroughItsDeath(t *testing.T) {
	t.Parallel()
	r := withLmkd("").expect(t, lmkdScript+`
		sleep 1000 & stays=$!
		sleep 1000 & ends=$!
		lmk send "1 $stays 0 900" "1 $ends 11" "1 1 0 1000 0 1" "0 1024 0 4096 900" "1 $stays 0 5000" 99
		cat /proc/$stays/oom_score_adj /proc/$ends/oom_score_adj
		getprop sys.lmk.minfree_levels
		initkit lmk | grep faults
		kill $ends; wait $ends || true
		restart
		list; echo
		initkit lmk | grep levels`, `
		900
		647
		1024:0,4096:900
		faults:    2 in packets, 0 in files and signals
		1000 protected init; 900 app sleep;
		levels:    0 under … MiB, 900 under … MiB`)
	r.logged(t, "lmkd: bad packet from pid …: PROCPRIO: invalid request: the score 5000 is not from -1000 to 1000")
}

func TestSupervisordRegistersServicesWithLmkd(t *testing.T) {
	t.Parallel()
	withLmkd(`
		service cache /system/bin/idle
		    oom_score_adjust 900
		service web /system/bin/idle
		    oom_score_adjust 300
		service plain /system/bin/idle`).expect(t, lmkdScript+`
		both='900 service sleep; 300 service sleep; '
		registered "$both"
		stop cache; registered '300 service sleep; '
		start cache; registered "$both"

		echo lmkd forgets
		rm -r /dev/.initkit/lmkd; restart; registered "$both"

		echo supervisord dies
		kill -9 $(daemon supervisord); settle
		eventually '[ $(initkit lmk processes --json | grep -c "ownerPid.: *$(daemon supervisord),") = 2 ]'

		echo lmkd is started by hand
		stop lmkd; rm -r /dev/.initkit/lmkd; setprop sys.lmk.reportkills 0
		lmkd & await sys.lmk.reportkills 1
		registered "$both"

		echo a reload moves a score from one service to another
		sed -i '/adjust 300/d; /service plain/a oom_score_adjust 100' /system/etc/init/test.rc
		initkit reload >/dev/null; registered '900 service sleep; 100 service sleep; '`, `
		900 service sleep; 300 service sleep;
		300 service sleep;
		900 service sleep; 300 service sleep;
		lmkd forgets
		900 service sleep; 300 service sleep;
		supervisord dies
		lmkd is started by hand
		900 service sleep; 300 service sleep;
		a reload moves a score from one service to another
		900 service sleep; 100 service sleep;`)
}

func TestLmkdWaitsForTheBootAndReadsItsPropertiesAgain(t *testing.T) {
	t.Parallel()
	d := withLmkd("")
	d.files["/vendor/build.prop"] += "ro.lmk.delay_monitors_until_boot=true\nro.lmk.use_psi=false\n"
	d.expect(t, lmkdScript+`
		await sys.boot_completed 1; setprop sys.boot_completed 0; restart
		initkit lmk | grep monitor
		setprop sys.boot_completed 1
		eventually 'initkit lmk | grep meminfo'
		setprop ro.lmk.use_minfree_levels true; setprop ro.lmk.swap_util_max lots
		setprop lmkd.reinit 1; await lmkd.reinit 0
		initkit lmk | grep strategy`, `
		monitor:   delayed
		monitor:   meminfo
		strategy:  minfree`).logged(t, `lmkd: ro.lmk.swap_util_max is "lots", and must be a whole number from 0 to 100; ignoring it`)
}

func TestGrpcurlCallsLmkd(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	d := withLmkd("service web /system/bin/idle\n    oom_score_adjust 300")
	d.grpcurl = true
	d.expect(t, grpcurlCalls+lmkdScript+`
		api() { call lmkd initkit.lmk.v1.LmkService "$@"; }
		registered '300 service sleep; '
		web=$(initkit lmk processes | awk '$1 == 300 { print $2 }')
		sleep 1000 &
		api Register '{"pid":'$!',"uid":7,"score":800}'
		api ListProcesses {}
		api Register '{"pid":'$!',"score":1001}'
		api Register '{"pid":4000000}'
		api Unregister '{"pid":'$web'}'
		api Unregister '{"pid":'$!'}'
		list; echo
		api Register '{"pid":'$!'}'; api Purge {}; list; echo
		api SetLevels '{"levels":[{"min_free_kb":65536,"score":900}]}'
		api SetLevels {}
		api GetStatus {}
		setprop ro.lmk.use_psi maybe; api Reload {}
		api GetKillCount {}
		api WatchKills '{"after_sequence":99999}'
		for uid in 2000 1000; do
			AS="setpriv --reuid $uid --regid $uid --clear-groups"
			for method in $(grpcurl -plaintext unix:///dev/socket/lmkd.grpc list initkit.lmk.v1.LmkService); do
				case ${method##*.} in WatchKills) request='{"after_sequence":99999}';; *) request={};; esac
				api ${method##*.} $request | grep -q PermissionDenied || printf '%s ' ${method##*.}
			done
			echo for $uid
		done`, `
		300 service sleep;
		{}
		{ "registrations": [ { "process": { "pid": …, "uid": 7, "name": "sleep", "score": 800, "rssKb": … "score": 300, … "service": true, "ownerPid": … } ] }
		ERROR: Code: InvalidArgument Message: cannot register pid …: invalid request: the score 1001 is not from -1000 to 1000
		ERROR: Code: NotFound Message: cannot register pid 4000000: no such process
		ERROR: Code: PermissionDenied Message: cannot remove pid …: another client has registered it
		{}
		300 service sleep;
		{}
		{}
		300 service sleep;
		{}
		ERROR: Code: InvalidArgument Message: invalid request: there are 0 levels, and must be 1 to 6
		{ "monitor": "MONITOR_…", "strategy": "STRATEGY_TABLE", "dryRun": true, …"levels": [ { "minFreeKb": "65536", "score": 900 } ], …
		{ "problems": [ "ro.lmk.use_psi is \"maybe\", and must be true or false; ignoring it" ] }
		{}
		ERROR: Code: OutOfRange …
		GetKillCount GetStatus for 2000
		GetKillCount GetStatus ListKills ListProcesses Purge Register Reload SetLevels Unregister WatchKills for 1000`)
}
