package systest

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"
)

// pipeDog stands a FIFO in for the watchdog, in the sandbox's own /dev. It knows
// no ioctl and resets nothing. "fed" waits for the next feeding.
const pipeDog = `
	mkfifo /dev/watchdog; exec 3<>/dev/watchdog
	fed() { dd iflag=nonblock status=none if=/dev/watchdog >/dev/null 2>&1 || true; dd bs=1 count=1 status=none <&3 | od -An -tx1; }
`

func withWatchdogd(settings string) device {
	return device{cmdline: mayHang, flags: []string{"--with", "watchdogd"}, files: files{"/system/build.prop": "ro.watchdog.interval=1\n" + settings}}
}

func TestWatchdogdFeedsOnlyWhileSupervisordAnswers(t *testing.T) {
	t.Parallel()
	withWatchdogd("ro.watchdog.margin=2\n").expect(t, "initkit watchdog | head -1"+pipeDog+`
		fed
		kill -9 $(daemon supervisord); settle; fed
		frozen=$(daemon supervisord); kill -STOP $frozen
		await persist.watchdog.starved 'supervisord does not answer'; initkit watchdog | head -2
		kill -CONT $frozen; await persist.watchdog.starved ''
		initkit watchdog disarm 2>&1 || fed`, `
		state:  waiting
		00
		00
		state:      starving
		why:        supervisord does not answer
		initkit: cannot disarm: the driver cannot be stopped: …; feeding goes on
		00`).logged(t, "watchdogd: supervisord does not answer; no more feeding", "watchdogd: feeding again")
}

func TestWatchdogdClients(t *testing.T) {
	t.Parallel()
	d := withWatchdogd("ro.watchdog.margin=600\n")
	d.rc = "service ui /system/bin/idle\n    disabled"
	d.expect(t, pipeDog+`
		initkit watchdog register iu 1s --service 2>&1 || true
		initkit watchdog register ui 1s --service; initkit watchdog register backup 1h --user shell
		stop watchdogd; start watchdogd
		for i in 1 2 3; do fed >/dev/null; done; initkit watchdog
		start ui; await persist.watchdog.starved 'ui missed its deadline'
		stop ui; await persist.watchdog.starved ''
		initkit watchdog register backup 1s; await persist.watchdog.starved 'backup missed its deadline'
		initkit watchdog unregister backup; await persist.watchdog.starved ''
		initkit watchdog keepalive backup 2>&1 || true
		initkit watchdog register x 30 2>&1 || watchdogd 0 2>&1 | head -1
		watchdogd 2>&1 || true`, `
		initkit: no service is named "iu"…
		state:      feeding
		timeout:    10m1s
		interval:   1s
		time left:  …
		CLIENT  UID   TIMEOUT  LEFT
		backup  2000  1h0m0s   5…m…s
		ui      0     1s       no deadline
		initkit: "backup" is not registered; "initkit watchdog" lists the clients
		initkit: "30" is not a timeout; write it as 30s or 5m
		watchdogd: INTERVAL is "0"; use whole seconds from 1 to 65535
		watchdogd: /dev/socket/watchdogd.grpc is in use; is the daemon already running?`)
}

func TestWatchdogdAPI(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	d := withWatchdogd("")
	d.grpcurl = true
	d.expect(t, grpcurlCalls+`
		dog() { AS="setpriv --reuid $1 --regid $1 --clear-groups"; call watchdogd initkit.watchdog.v1.WatchdogService $2 "$3"; }
		dog 2000 Register '{"name":"ui","timeout":"60s"}'
		dog 1000 Register '{"name":"ui"}'
		dog 1000 Register '{"name":"ui","timeout":"60s","uid":2000}'
		dog 2000 KeepAlive '{"name":"ui"}'
		dog 2001 KeepAlive '{"name":"ui"}'
		dog 2000 Unregister '{"name":"ui"}'
		dog 1000 Disarm {}; dog 0 Disarm {}; dog 1000 Arm {}
		dog 2001 GetStatus {}`, `
		ERROR: Code: PermissionDenied …
		ERROR: Code: InvalidArgument Message: bad registration: the timeout is 0s; …
		{}
		{}
		ERROR: Code: PermissionDenied Message: ui belongs to uid 2000; uid 2001 may not keep it alive
		ERROR: Code: PermissionDenied …
		ERROR: Code: PermissionDenied …
		{}
		ERROR: Code: PermissionDenied …
		{ "state": "STATE_DISARMED", … "clients": [ { "name": "ui", "timeout": "60s", "uid": 2000, …`)
}

// The two boots share a disk, so that the second can say how the first ended.
func TestVMWatchdog(t *testing.T) {
	t.Parallel()
	const (
		shutdownTimeout = 14 * time.Second
		reset           = "the watchdog reset the machine"
		helpers         = `
			hardware() { cat /sys/class/watchdog/watchdog0/$1; }
			armed() { until initkit watchdog 2>&1 | grep -q feeding; do sleep 0.2; done; }
			outlast() { until [ $(cut -d. -f1 /proc/uptime) -gt $((since + $1 * $(hardware timeout))) ]; do sleep 1; done; }
			since=$(cut -d. -f1 /proc/uptime)
		`
	)
	d := withWatchdogd(fmt.Sprintf("ro.watchdog.margin=6\nro.watchdog.shutdown_timeout=%.0f\n", shutdownTimeout.Seconds()))
	d.flags, d.data = append(d.flags, "--profile", "minimal"), filepath.Join(t.TempDir(), "data.img")
	d = d.inVM(t, "-device i6300esb")

	r := d.run(t, helpers+`
		initkit watchdog | head -1
		modprobe i6300esb; armed; initkit watchdog | head -4
		initkit watchdog disarm; hardware state
		stop watchdogd; start watchdogd; initkit watchdog | head -1; hardware state
		initkit watchdog arm; hardware state
		stop watchdogd; hardware state
		watchdogd 1 5000 & armed; hardware timeout; kill $!; wait; start watchdogd; armed
		cd /sys/bus/pci/drivers/i6300ESB*; slot=$(echo 0000:*); echo $slot >unbind; echo $slot >bind
		until [ $(hardware state) = active ]; do sleep 0.2; done
		kill -9 $(daemon supervisord)
		outlast 3; echo alive
		kill -STOP $(daemon supervisord); sleep 1000`)
	r.expect(t, 125, `
		state:  waiting
		state:      feeding
		device:     i6300ESB timer
		timeout:    7s
		interval:   1s
		inactive
		state:  disarmed
		inactive
		active
		active
		2046
		alive`)
	r.logged(t, "the driver grants a timeout of 34m6s", "the device has gone", "supervisord does not answer; no more feeding", reset)

	c := d.converse(t, helpers+`
		modprobe i6300esb nowayout=1; armed; initkit watchdog | grep 'last reset'
		initkit watchdog disarm 2>&1 || true
		since=$(cut -d. -f1 /proc/uptime); outlast 1; hardware state
		read go; head -c 100000 /dev/zero >/data/unwritten`)
	c.await("active")
	// The disk all but stops, so PID 1 hangs in its sync, when watchdogd has long gone.
	c.qmp("block_set_io_throttle", `{"device":"data","bps":0,"bps_rd":0,"bps_wr":1,"iops":0,"iops_rd":0,"iops_wr":0}`)
	began := time.Now()
	c.resume()
	r = c.finish()
	if took := time.Since(began); took < shutdownTimeout-time.Second {
		t.Errorf("the shutdown was given only %v", took)
	}
	r.expect(t, 125, `
		last reset:  unfed: supervisord does not answer
		initkit: cannot disarm: the driver has nowayout set; feeding goes on
		active`)
	r.logged(t, reset)
}

func TestWatchdogdRunsDespiteATypoAndBeforeOtherFiles(t *testing.T) {
	t.Parallel()
	device{
		flags: []string{"--with", "watchdogd"},
		files: files{"/system/build.prop": "ro.watchdog.interval=5s", "/system/etc/init/a.rc": "on early-init\n setprop seen ${init.svc.watchdogd:-nothing}"},
	}.expect(t, "getprop seen; initkit watchdog >/dev/null", "running").logged(t, "5s…using the defaults")
}
