package systest

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// hog returns a service that takes 32 MiB once.
func hog(name string, options ...string) string {
	return "service " + name + " /bin/dd if=/dev/zero of=/dev/null bs=32M count=1\n disabled\n oneshot\n " + strings.Join(options, "\n ") + "\n"
}

// kernelOptions share one boot, so their services have names of their own.
var kernelOptions = optionTests{
	"memcg.limit_in_bytes": {
		rc: `service hog /bin/dd if=/dev/zero of=/dev/null bs=64M count=1
			    disabled
			    oneshot
			    memcg.limit_in_bytes 16777216
			service modest /bin/dd if=/dev/zero of=/dev/null bs=4M count=1
			    disabled
			    oneshot
			    memcg.limit_in_bytes 16777216`,
		script: "for s in hog modest; do start $s; await init.svc.$s stopped; why $s; done; dmesg | grep -c 'Memory cgroup out of memory'",
		want:   "was killed by SIGKILL\nexited with status 0\n1",
	},
	"memcg.limit_percent": {
		rc: sleeper("share", "disabled", "memcg.limit_percent 10", "memcg.limit_in_bytes 4000000000") + hog("greedy", "memcg.limit_percent 3"),
		script: `start share; awk -v max=$(limit share memory.max) '/MemTotal/ { printf "%.0f\n", max / $2 / 10.24 }' /proc/meminfo
			start greedy; await init.svc.greedy stopped; why greedy`,
		want: "10\nwas killed by SIGKILL",
	},
	"memcg.limit_property": {
		rc: hog("byprop", "memcg.limit_property my.limit", "memcg.limit_in_bytes 8388608"),
		script: `run() { start byprop; await init.svc.byprop stopped; why byprop; }
			run; setprop my.limit 134217728; run`,
		want: "was killed by SIGKILL\nexited with status 0",
	},
	// Both have 24 MiB of a disk in their cache, and the kernel is asked for as much back.
	"memcg.soft_limit_in_bytes": {
		rc:    "service soft /cache a\n disabled\n memcg.soft_limit_in_bytes 33554432\nservice plain /cache b\n disabled",
		files: files{"/cache": "#!/bin/sh\nhead -c 24m /dev/zero >/data/$1; sync; setprop cached.$1 1; exec sleep 1000"},
		script: `start soft; await cached.a 1; start plain; await cached.b 1
			echo 20M >/sys/fs/cgroup/memory.reclaim
			for s in soft plain; do limit $s memory.stat | awk '$1 == "file" { print ($2 >= 24 * 1048576 ? "kept" : "reclaimed") }'; done`,
		want: "kept\nreclaimed",
	},
	"cpu_limit": {
		rc:     "service spin /bin/sh -c \"while :; do :; done\"\n disabled\n cpu_limit 5\n" + sleeper("earlier", "priority 7"),
		script: "start spin; limit spin cpu.max; until limit spin cpu.stat | grep -q '^nr_throttled [1-9]'; do :; done; stop spin; limit earlier cpu.weight.nice",
		want:   "5000 100000\n7",
	},
	"task_limit": {
		rc: "service forker /bin/sh -c \"for n in 1 2 3 4 5; do sleep 1000 & done\"\n disabled\n oneshot\n task_limit 3", script: "start forker; await init.svc.forker stopped; why forker",
		want: "exited with status 2",
	},
	"task_profiles": {
		rc: sleeper("profiled", "disabled", "task_profiles Everything Unknown") + "on init\n mkdir /dev/cpuset\n mount cgroup none /dev/cpuset cpuset\n mkdir /dev/cpuset/fg\n" +
			" write /dev/cpuset/fg/cpuset.cpus 0\n write /dev/cpuset/fg/cpuset.mems 0",
		files: files{
			"/system/etc/cgroups.json": `{"Cgroups": [{"Controller": "cpuset", "Path": "/dev/cpuset"}]}`,
			"/system/etc/task_profiles.json": `{
				"Attributes": [{"Name": "High", "Controller": "memory", "File": "memory.high"}],
				"Profiles": [
					{"Name": "Front", "Actions": [{"Name": "JoinCgroup", "Params": {"Controller": "cpuset", "Path": "fg"}}]},
					{"Name": "Lazy", "Actions": [{"Name": "SetTimerSlack", "Params": {"Slack": "1"}}]}],
				"AggregateProfiles": [{"Name": "Everything", "Profiles": ["Front", "Lazy", "Everything"]}]}`,
			"/vendor/etc/task_profiles.json": `{"Profiles": [{"Name": "Lazy", "Actions": [
				{"Name": "SetTimerSlack", "Params": {"Slack": 40000000}},
				{"Name": "SetAttribute", "Params": {"Name": "High", "Value": "8388608"}},
				{"Name": "WriteFile", "Params": {"FilePath": "/proc/<pid>/oom_score_adj", "Value": "77"}}]}]}`,
		},
		script: "start profiled; cd /proc/$(pid profiled); cat cpuset timerslack_ns oom_score_adj; limit profiled memory.high; events notice | grep -o 'cannot apply.*'",
		want:   "/fg\n40000000\n77\n8388608\ncannot apply the task profile Unknown: no task_profiles.json defines it; starting without that",
	},
	"stdio_to_kmsg": {
		rc: "service loud /bin/echo hello kernel\n disabled\n oneshot\n stdio_to_kmsg", script: "start loud; await init.svc.loud stopped; dmesg | grep -o 'hello kernel'", want: "hello kernel",
	},
	"seclabel": {
		rc:     sleeper("labelled", "disabled", "seclabel u:r:service_t") + sleeper("mislabelled", "disabled", "oneshot", "seclabel u:r:nonesuch_t"),
		script: `fire load-policy; start labelled; tr -d '\0' </proc/$(pid labelled)/attr/current; echo; ! start mislabelled 2>/dev/null; why mislabelled`,
		want:   "u:r:service_t\ncannot start: set seclabel: the policy has no label \"u:r:nonesuch_t\"",
	},
	"critical": {rc: "service vital /bin/false\n disabled\n critical target=rescue\n restart_backoff 0.01 0.01", script: "states vital", want: "vital never"},
}

// onAKernelToo are the faults of other supervisors that only a whole machine can show.
var onAKernelToo = optionTests{
	"stop ends every descendant": {
		rc: "service tree /bin/sh -c \"(setsid sleep 1001 &); (setsid sh -c '(setsid sleep 1001 &)' &); exec sleep 1000\"\n disabled",
		script: `start tree; until test $(ps | grep -c 'sleep 100[1]$') = 2 -a $(limit tree cgroup.procs | wc -l) = 3; do :; done; initkit status tree | grep tasks
			kill -9 $(daemon supervisord); stop tree; while ps | grep -q 'sleep 100[1]'; do :; done`,
		want: "tasks: …3",
	},
	"the wall clock moves no timer": {
		rc:     sleeper("patient", "disabled", "timeout_period 3600") + sleeper("brief", "disabled", "oneshot", "timeout_period 1"),
		script: `start patient; date -s 2036-01-01 >/dev/null; start brief; date -s 2001-01-01 >/dev/null; await init.svc.brief stopped; states patient`,
		want:   "patient running",
	},
	// The test of cpu_limit has turned the cpu controller on by now.
	"priority decides who gets the processor": {
		rc: "service urgent /spin\n disabled\n priority -10\nservice humble /spin\n disabled\n priority 10", files: files{"/spin": "#!/bin/sh\nwhile :; do :; done"},
		script: `used() { awk '{ print $14 + $15 }' /proc/$(pid $1)/stat; }
			start urgent humble; until test $(used urgent) -ge 100; do sleep 0.2; done; test $(used humble) -lt 20 && echo the urgent one; stop urgent humble`,
		want: "the urgent one",
	},
	"a console is a controlling terminal": {
		rc: sleeper("getty", "disabled", "console tty2"), script: "start getty; cut -d' ' -f7 /proc/$(pid getty)/stat", want: "1026",
	},
}

// The processor has no generator of random numbers, so this boot also shows that none is needed.
func TestVMOptions(t *testing.T) {
	t.Parallel()
	d := device{files: files{}, data: filepath.Join(t.TempDir(), "data.img"), cmdline: "random.trust_cpu=off random.trust_bootloader=off"}.inVM(t).withSELinux(t)
	tests := maps.Clone(kernelOptions)
	maps.Copy(tests, onAKernelToo)
	script := optionShell + "limit() { cat /sys/fs/cgroup/initkit/$1.service/$2; }\nset +e\n"
	for _, name := range slices.Sorted(maps.Keys(tests)) {
		d.rc += tests[name].rc + "\n"
		maps.Copy(d.files, tests[name].files)
		script += asPart(name, tests[name].script)
	}
	whole := d.run(t, script+"start vital; sleep 1000")
	for name, test := range tests {
		t.Run(string(name), func(t *testing.T) { whole.part(name).expect(t, 0, test.want) })
	}
	whole.logged(t, "because of the critical service vital, which crashed 5 times", "Restarting system with command 'rescue'")
}
