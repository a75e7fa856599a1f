package systest

import (
	"os"
	"strconv"
	"strings"
	"testing"
)

// Each writer has its lines cut at every 4,096 bytes, as by stdio, and the two take turns.
func TestTheLinesOfSeveralWritersReachTheConsoleWhole(t *testing.T) {
	t.Parallel()
	r := device{rc: "service a /writer a\n oneshot\nservice b /writer b\n oneshot", files: files{"/writer": `#!/bin/sh -e
		cd /tmp; for i in $(seq 299); do echo "{\"from\":\"$1\",\"n\":$i,\"text\":\"$(printf %0100d 0)\"}"; done >$1
		printf '{"from":"%s","long":"%020000d"}\n' $1 0 >>$1
		split -b 4096 $1 $1.; other=$(echo $1 | tr ab ba)
		for piece in $1.*; do cat $piece; setprop wrote.$piece 1; await wrote.$other${piece#?} 1; done`,
	}}.expect(t, "await init.svc.a stopped; await init.svc.b stopped", "")
	whole := 0
	for _, line := range lines(r.stderr) {
		if strings.HasPrefix(line, `{"from"`) && strings.HasSuffix(line, `"}`) && strings.Count(line, "{") == 1 {
			whole++
		}
	}
	if whole != 600 {
		t.Errorf("%d lines are whole, want 600:\n%s", whole, r.stderr)
	}
}

func TestHalfALineForTheConsoleOutlivesSupervisord(t *testing.T) {
	t.Parallel()
	device{rc: `service s /bin/sh -c "printf 'begin%08187d' 0; await go 1; echo end"` + "\n oneshot"}.expect(t, `
		until logcat -d -s s | grep -q begin; do :; done
		kill -9 $(daemon supervisord); settle; setprop go 1; await init.svc.s stopped`, "").logged(t, "begin"+strings.Repeat("0", 8187)+"end\n")
}

func TestABurstToLogdwIsNotDropped(t *testing.T) {
	t.Parallel()
	d := device{cmdline: mayHang}
	if length, err := strconv.Atoi(strings.TrimSpace(d.run(t, "cat /proc/sys/net/unix/max_dgram_qlen").stdout)); err != nil && os.Getenv("INITKIT_ALL_TOOLS") == "" {
		t.Skipf("this kernel hides the queue's length from a user namespace: %d, %v", length, err)
	}
	// With its reader stopped, all of them have to fit the socket.
	d.expect(t, `
		kill -STOP $(daemon supervisord)
		for burst in 1 2 3 4 5; do seq 40 | log -t burst; done
		kill -CONT $(daemon supervisord); logcat -d -s burst | grep -c burst`, "200")
}

func TestBothReadersShowTextThatIsNotUTF8Alike(t *testing.T) {
	t.Parallel()
	device{rc: "service s /usr/bin/printf caf\\\\351\n oneshot"}.expect(t, `
		await init.svc.s stopped
		logcat -d -v raw -s s | tail -1; initkit logs s; initkit status s | grep 'last lines'`, `
		caf\xe9
		…: caf\xe9
		last lines: …caf\xe9`)
}
