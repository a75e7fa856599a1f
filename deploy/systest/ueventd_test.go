package systest

import (
	"strings"
	"testing"
)

// restartUeventd kills ueventd, runs its arguments meanwhile, and waits until the successor has caught up.
const restartUeventd = `
	restart_ueventd() {
		pid=$(daemon ueventd); kill -STOP $pid; "$@"; kill -9 $pid
		while [ -d /proc/$pid ]; do sleep 0.05; done
		start ueventd; initkit devices settle
	}
`

func TestUeventdLetsTheSandboxBootQuietly(t *testing.T) {
	t.Parallel()
	r := device{
		flags: []string{"--with", "ueventd"},
		files: files{"/init.rc": `
			service ueventd /sbin/ueventd
			    critical
			on init
			    setprop seen.at.init ${ro.cold_boot_done}
			    rm /dev/.booting
			on late-init
			    trigger boot`},
	}.expect(t, `
		getprop seen.at.init
		initkit status ueventd | grep command
		initkit devices
		initkit devices status
		initkit devices settle
		initkit devices trigger 2>&1 || true
		/system/bin/modprobe -q -- fs-absent || echo $?`, `
		true
		command:…/system/bin/ueventd
		No devices: /sys cannot be written: …
		inactive:   /sys cannot be written: …
		events:     0
		overflows:  0
		file:       /system/etc/ueventd.rc
		initkit: ueventd manages no devices here: /sys cannot be written: …
		1`)
	if strings.Contains(r.stderr, "ueventd:") || strings.Contains(r.stderr, ".booting") {
		t.Errorf("the boot was not quiet:\n%s", r.stderr)
	}
}

func TestWithoutUeventdTheBootDoesNotWait(t *testing.T) {
	t.Parallel()
	device{flags: []string{"--profile", "minimal"}}.expect(t, `echo "[$(getprop ro.cold_boot_done)]" $(getprop sys.boot_completed)`, "[] 1")
}

func TestGrpcurlCallsUeventd(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	r := device{
		flags: []string{"--with", "ueventd"}, grpcurl: true,
		files: files{"/vendor/etc/ueventd.rc": "\n/dev/x 0999 root root\n"},
	}.expect(t, grpcurlCalls+restartUeventd+`
		uevent() { call ueventd initkit.uevent.v1.UeventService "$@"; }
		uevent GetStatus {}
		uevent AddRule '{"rule":{"pattern":"/dev/kept*","mode":432}}'
		uevent AddRule '{"rule":{"pattern":"/etc/passwd"}}'
		uevent AddRule '{"rule":{"pattern":"/dev/x","mode":65535}}'
		uevent ListDevices '{"path":"/dev/absent"}'
		uevent Trigger '{"action":"remove"}'
		uevent Trigger '{"devpath":"/devices/../.."}'
		restart_ueventd true
		grep -c /dev/kept /dev/.initkit/ueventd/state
		AS="setpriv --reuid 2000 --regid 2000 --clear-groups"
		for method in Settle ListDevices WatchEvents Trigger AddRule; do uevent $method {}; done`, `
		{ "inactiveReason": "/sys cannot be written: …", "coldbootDone": true, …"/vendor/etc/ueventd.rc" ], "problems": [ "/vendor/etc/ueventd.rc:2: …
		{}
		ERROR: Code: InvalidArgument Message: the pattern "/etc/passwd" begins with neither /dev/ nor mtd@
		ERROR: Code: InvalidArgument Message: the mode 0177777 has more than permission bits
		ERROR: Code: NotFound …
		ERROR: Code: InvalidArgument Message: the action is "remove", and must be add or change
		ERROR: Code: InvalidArgument Message: "/devices/../.." is not a plain path under /sys
		1
		{}
		{}
		ERROR: Code: PermissionDenied …
		ERROR: Code: PermissionDenied …
		ERROR: Code: PermissionDenied …`)
	r.logged(t, `ueventd: /vendor/etc/ueventd.rc:2: "0999" is not an octal mode`)
}
