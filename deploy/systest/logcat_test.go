package systest

import "testing"

func TestLogcatGoesOnWhereItsFileEnds(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		cd /data
		for format in threadtime raw; do
			for round in 1 2 3; do log -t $format same; logcat -d -f out -v $format -s $format; logcat -d -f out -v $format -s $format; done
			grep -c same out; rm out
		done
		seq 300 | log -t many; for round in 1 2 3; do logcat -d -f rotated -r 4 -n 9 -s many; done; cat rotated* | grep -c many
		logcat -d -f out -s raw; logcat -t 1000 -f out -s raw; grep -c same out

		# As in Android's logcatd.rc.
		persist() { logcat -d -b all -v threadtime -v usec -v printable -D -f persisted -r 1024 -n 256 --id=$1 -s raw; }
		persist build7; echo old >>persisted; persist build7; grep -c old persisted
		persist build8; grep -c old persisted || cat persisted.id`, `
		3
		3
		300
		6
		1
		0
		build8`)
}

func TestLogcatTakesAndroidsOtherFlags(t *testing.T) {
	t.Parallel()
	r := device{files: files{"/system/etc/event-log-tags": "# Names\r\n42 answer (value|1)\r\n"}}.expect(t, logHelpers+`
		event() { printf "\2\0\0\0\0\0\0\0\0\0\0$1\0\7\0\0\0" >/tmp/event; ask unixgram /dev/socket/logdw @/tmp/event; }
		event '\6\22\17\0'; event '\52\0\0\0'
		show -b events -v tag; show -b events -v raw -s answer
		log -t t one; log -t t two; log -t t three
		show -v raw --grep t --head 1 -s t
		logcat -b main --buffer-size=128K; logcat -b main --buffer-size | cut -d'(' -f1
		logcat -p; logcat -P ''; logcat --prune; logcat -P '~!' || echo status $?
		show -v time,UTC -s t | grep -c +0000; show -v time,UTC,zone -s t | grep -c +0000 || true
		ANDROID_PRINTF_LOG=nonsense show -s t | wc -l
		show -v raw -t '1.000 and more' -s t | wc -l

		logcat --wrap --debug -v raw -s t | tail -1
		logcat -b radio -v raw --wrap -t 1.0 >/tmp/wrapped &
		seq -f %01000g 140 | log -b radio; wait $!; test $(wc -l </tmp/wrapped) -gt 120`, `
		I/[987654]: 7
		I/answer  : 7
		7
		two
		main: ring buffer is 128 KiB
		status 1
		3
		0
		3
		3
		three`)
	r.logged(t, "this logd has no prune rules", "logcat: warning: ANDROID_PRINTF_LOG", `logcat: warning: " and more" after the time is ignored`)
}
