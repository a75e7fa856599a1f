package systest

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// smallMachine returns a 256 MiB machine with lmkd, a service that must live, and a blank disk.
func smallMachine(t *testing.T, cmdline string, diskMiB int64) device {
	t.Helper()
	disk := filepath.Join(t.TempDir(), "disk")
	check(t, os.WriteFile(disk, nil, 0o600))
	check(t, os.Truncate(disk, diskMiB<<20))
	return device{
		flags: []string{"--profile", "minimal", "--with", "lmkd"}, cmdline: cmdline,
		rc: "service vital /system/bin/idle\n    oom_score_adjust -900",
	}.inVM(t, "-m 256", "-drive if=virtio,format=raw,cache=unsafe,file="+disk)
}

// bystanders sets up processes with the highest score that must not be killed,
// and defines "survivors", which checks on them and on the kernel's own killer.
const bystanders = lmkdScript + `
	modprobe virtio_pci; modprobe virtio_blk
	figure() { initkit lmk --json | sed -n "s/.*\"$1\": *\"\(.*\)\".*/\1/p"; }
	registered '-900 service sleep; ' >/dev/null
	protected="1 $(daemon propd) $(daemon supervisord) $(daemon lmkd)"
	for pid in $protected; do lmk send "1 $pid 0 1000 0 1"; done

	sleep 1000 & unregistered=$!
	echo 1000 >/proc/$unregistered/oom_score_adj

	zombie=$(sh -c 'sleep 1000 >/dev/null & echo $!; exec sleep 1000 >/dev/null' &)
	lmk send "1 $zombie 0 1000"; kill -9 $zombie

	while sleep 1000 & old=$!; do
		lmk send "1 $old 0 1000"; kill -9 $old; wait $old 2>/dev/null || true
		echo $((old - 1)) >/proc/sys/kernel/ns_last_pid
		sleep 1000 & reused=$!
		[ $reused != $old ] || break
	done
	protected="$protected $unregistered $reused $(initkit status | awk '$1 == "vital" { print $3 }')"
	survivors() {
		for pid in $protected; do grep -q VmRSS /proc/$pid/status || echo "$pid is dead"; done
		grep oom_kill /proc/vmstat
	}
`

// TestVMLmkdKillsInOrderBeforeTheKernel runs each machine out of memory as often as INITKIT_LMKD_ROUNDS says.
func TestVMLmkdKillsInOrderBeforeTheKernel(t *testing.T) {
	rounds := 2
	if text, ok := os.LookupEnv("INITKIT_LMKD_ROUNDS"); ok {
		var err error
		rounds, err = strconv.Atoi(text)
		check(t, err)
	}
	const zram = "modprobe zram; echo 200M >/sys/block/zram0/disksize; mkswap /dev/zram0 >/dev/null; swapon /dev/zram0"
	for _, c := range []struct{ name, cmdline, swap, monitor string }{
		{"no swap", "", "", "psi"},
		{"disk", "", "mkswap /dev/vda >/dev/null; swapon /dev/vda", "psi"},
		{"zram", "", zram, "psi"},
		{"zram without PSI", "psi=0", zram, "meminfo"},
	} {
		const perBoot = 10 // More might outlast the harness's patience.
		for left := rounds; left > 0; left -= perBoot {
			t.Run(c.name, func(t *testing.T) { squeeze(t, smallMachine(t, c.cmdline, 64), c.swap, c.monitor, min(left, perBoot)) })
		}
	}
}

func squeeze(t *testing.T, d device, swap, monitor string, rounds int) {
	t.Helper()
	d.expect(t, bystanders+swap+fmt.Sprintf(`
		for round in $(seq %d); do lmk squeeze $((round %% 3 + 1)); done
		survivors
		echo $(grep VmSwap /proc/$(daemon lmkd)/status)
		initkit lmk | grep -E '^(monitor|locked|kills|faults)'`, rounds),
		strings.Repeat("900 800 500 100\n", rounds)+fmt.Sprintf(`
		oom_kill 0
		VmSwap: 0 kB
		monitor:   %s
		locked:    true
		kills:     %d
		faults:    0 in packets, 0 in files and signals`, monitor, 4*rounds),
	).logged(t, "lmkd: Kill 'lmk' (…), uid 0, oom_score_adj 900 to free …kB rss, …kB swap; reason: …")
}

func TestVMLmkdModes(t *testing.T) {
	smallMachine(t, "", 160).expect(t, bystanders+`
		set_lmkd() { setprop persist.device_config.lmkd_native.$1 "$2"; lmk send 7; }
		mkfifo /tmp/food
		hog() { exec 5>&-; lmk hog 0 </tmp/food >/dev/null & hog=$!; exec 5>/tmp/food; }
		feed() { printf "%$1s" >&5; }
		await_death() { wait $hog 2>/dev/null || echo "the hog ended with $?"; }
		mkfifo /tmp/kills; initkit lmk kills --follow >/tmp/kills & exec 4</tmp/kills
		next_kill() { for i in 1 2 3; do read -r line <&4; echo "$line"; done; }
		sleep 1000 & lmk send "1 $! 0 1000"

		# siderolabs/talos#12526. The disk is just too large for the cache, which lasts while it is open.
		echo heavy reads and writes with memory to spare
		exec 3</dev/vda; set_lmkd psi_partial_stall_ms 20 # A quick host stalls little.
		until [ $(figure spared) -ge 20 ]; do
			dd if=/dev/zero of=/dev/vda bs=1M count=160 2>/dev/null
			for pass in 1 2 3; do dd if=/dev/vda of=/dev/null bs=1M 2>/dev/null; done
		done
		initkit lmk kills; set_lmkd psi_partial_stall_ms ""

		echo with a cache to reclaim, it falls asleep
		hog; lmk send "1 $hog 0 0"
		until looks=$(figure looks); sleep 1.5; [ $(figure looks) = $looks ]; do :; done

		echo and wakes when a hog eats the cache
		feed 300; await_death
		next_kill; next_kill; exec 3<&-

		# This hog is at rest, between the threshold and its half. One that grew would earn either
		# score, by how far it had come when the second after the last kill was over.
		echo a dry run
		mkfifo /tmp/full; lmk hog 50 </dev/null >/tmp/full & hog=$!; read -r line </tmp/full
		set_lmkd dry_run true; set_lmkd available_min_kb 100000
		lmk send "1 $hog 0 900"; next_kill
		kill $hog; await_death; set_lmkd available_min_kb ""; set_lmkd dry_run false

		echo minfree levels
		lmk send "0 5000 100 25000 900"; set_lmkd use_minfree_levels true
		hog; lmk send "1 $hog 0 900"; feed 80; await_death; next_kill
		set_lmkd use_minfree_levels false; survivors

		echo all processes, after a restart
		kill $unregistered; restart; set_lmkd all_processes true
		hog; echo 10 >/proc/$hog/oom_score_adj; feed 300; await_death; next_kill
		initkit lmk | grep kills:; grep oom_kill /proc/vmstat`, `
		heavy reads and writes with memory to spare
		Nothing has been killed.
		with a cache to reclaim, it falls asleep
		and wakes when a hog eats the cache
		the hog ended with 137
		1. at …s, killed sleep (pid …, uid 0, score 1000) for … MiB and 0.0 MiB of swap
		why: …
		then: … MiB of 2… MiB available, … MiB free, … MiB file cache, no swap, stalled …%, thrashing …%
		2. at …, killed lmk (pid …, uid 0, score 0) …
		why: …
		then: …
		a dry run
		3. at …, would have killed lmk (pid …, uid 0, score 900) …
		why: available memory and swap are nearly gone, which allows scores from 201
		then: …
		the hog ended with 143
		minfree levels
		the hog ended with 137
		4. at …, killed lmk (pid …, uid 0, score 900) …
		why: free memory and the file cache are under a minfree level, which allows scores from 900
		then: …
		oom_kill 0
		all processes, after a restart
		the hog ended with 137
		5. at …, killed lmk (pid …, uid 0, score 10) …
		why: available memory and swap are nearly gone, which allows scores from 0
		then: …
		kills:     4
		oom_kill 0`)
}

// With two processors, lmkd looks again before supervisord has ended the rest of a service.
func TestVMLmkdWeighsAndKillsAServiceWithItsChildren(t *testing.T) {
	d := smallMachine(t, "", 1)
	d.flags = append(d.flags, "--qemu", "-smp 2")
	// A wide margin, since a busy host may run the hog's processor and not lmkd's.
	d.files = files{"/system/build.prop": "ro.lmk.available_min_kb=80000"}
	d.rc += `
		service modest /bin/sh -c "exec lmk hog 4 </tmp/none"
		    disabled
		    oom_score_adjust 100
		service wrapped /bin/sh -c "yes | lmk hog 0 >/dev/null; echo end"
		    disabled
		    oneshot
		    oom_score_adjust 100`
	d.expect(t, `
		mkfifo /tmp/none; exec 5<>/tmp/none; start modest
		for round in 1 2 3 4; do start wrapped; await init.svc.wrapped stopped; done
		initkit lmk kills | grep -cE 'killed sh .* for [0-9]{2,3}[.]'; initkit lmk | grep kills:; grep oom_kill /proc/vmstat`, `
		4
		kills:     4
		oom_kill 0`)
}
