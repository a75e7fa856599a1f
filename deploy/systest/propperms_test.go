package systest

import (
	"fmt"
	"strings"
	"testing"
)

// TestPermissionsAsRealUsers tries each grant as its user and as a stranger,
// through both the set socket and gRPC.
func TestPermissionsAsRealUsers(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	script := propShell + `
		try() {
			as="setpriv --reuid=$1 --regid=$2 --clear-groups"
			verdict() { case "$1" in *"may not set"*) echo denied;; "" | *sequence*) echo allowed;; *) echo "$1" | tr '\n' ' ';; esac; }
			echo "$*" $(verdict "$($as setprop $3 $4 2>&1)") $(verdict "$(call Set '{"name":"'$3'","value":"'$4'"}' 2>&1)")
		}
		`
	var want string
	try := func(user, assignment, verdict string) {
		name, value, _ := strings.Cut(assignment, "=")
		if value == "" {
			name, value = name+"x", "1"
		}
		script += fmt.Sprintln("try", user, name, value)
		want += fmt.Sprintln(user, name, value, verdict)
	}
	for user, grants := range map[string]string{
		"1000 9000": "net. dev. runtime. hw. sys. service. wlan. dhcp. vpn. debug. selinux. persist.sys. persist.service. persist.security. " +
			"next_boot.persist.sys. ctl.start=other",
		"1001 9000": "net.rmnet0. net.gprs. net.ppp net.dns ril. gsm. persist.radio sys.usb.config ctl.start=ril-daemon",
		"2000 9000": "debug. log. service.adb.root service.adb.tcp.port ctl.start=dumpstate ctl.stop=dumpstate",
		"1014 9000": "dhcp.",
		"1016 9000": "vpn.",
		"1002 9000": "bluetooth. persist.service.bdroid.",
		"9000 1007": "ctl.restart=dumpstate",
		"5000 9000": "app.",
		"9000 5001": "team. ctl.start=other",
	} {
		for grant := range strings.FieldsSeq(grants) {
			try(user, grant, "allowed allowed")
			try("9000 9000", grant, "denied denied")
		}
		try(user, "vendor.", "denied denied")
	}
	try("2000 9000", "ro.debug.", "allowed …read-only…")
	try("2000 9000", "ctl.start=other", "denied denied")
	try("2000 9000", "ctl.start=dumpstate:-x", "denied denied")
	try("2000 9000", "next_boot.persist.sys.", "denied denied")
	// Only supervisord can refuse this value, so it has got past propd.
	try("2000 9000", "sys.powerctl=dance", "Failed to set…dance…InvalidArgument…")
	try("1001 9000", "sys.powerctl=dance", "denied denied")

	var rc string
	for _, service := range []string{"dumpstate", "ril-daemon", "other"} {
		rc += "service " + service + " /system/bin/idle\n    disabled\n"
	}
	device{rc: rc, grpcurl: true, files: files{
		"/vendor/etc/property_permissions": "user app app.\ngroup 5001 team. service=other\n",
		"/vendor/etc/passwd":               "app::5000:5000::/:/bin/sh\n",
	}}.expect(t, script, want)
}

func TestWhatAStrangerMayDoWithProperties(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{grpcurl: true}.expect(t, propShell+`
		as="setpriv --reuid=9000 --regid=9000 --clear-groups"
		$as getprop ro.hardware
		call Get '{"name":"ro.hardware"}' | grep value
		call Load '{"source":"SOURCE_FILES"}' 2>&1 | grep Code
		call Answer '{"sequence":1}' 2>&1 | grep Code
		call Watch '{"include_controls":true}' 2>&1 | grep Code
		call BatchSet '{"requests":[{"name":"debug.x"}]}' | grep message
		$as test -w /dev/__properties__/u:object_r:default_prop:s0 || echo cannot write the area
		$as test -r /dev/.initkit/propd/state || echo cannot read the history
		stat -c '%a %u:%g' /dev/socket/property_service /dev/socket/property_service_for_system`, `
		unknown
		"value": "unknown",
		Code: PermissionDenied
		Code: PermissionDenied
		Code: PermissionDenied
		"message": "uid 9000 with gid 9000 may not set debug.x; …
		cannot write the area
		cannot read the history
		666 0:0
		660 0:1000`)
}

func TestRealUserCannotFillTheArea(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{cmdline: "androidboot.property_area_size=64k"}.expect(t, `
		setpriv --reuid=2000 --regid=2000 --clear-groups sh -c 'n=0; while setprop debug.n$n 1 2>&1; do n=$((n + 1)); done'
		setpriv --reuid=1000 --regid=1000 --clear-groups setprop debug.system 1
		setprop debug.root 1`, `
		Failed to set property 'debug.n…' to '1'.
		uid 2000 cannot add debug.n…: it has used its share…`)
}
