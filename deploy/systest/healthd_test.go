package systest

import (
	"maps"
	"path/filepath"
	"strings"
	"testing"
)

var withHealthd = []string{"--with", "healthd"}

// fakeLaptop runs healthd on a made-up tree. Its scripts change a file with "supply FILE VALUE".
func fakeLaptop(settings, rc string) device {
	d := device{flags: withHealthd, files: files{
		"/system/build.prop": settings,
		"/system/bin/supply": "#!/bin/sh\nf=/fake/class/power_supply/$1; mkdir -p ${f%/*}; echo \"$2\" >$f.new; mv $f.new $f\n",
	}, rc: `
		service healthd /system/bin/healthd --sysfs /fake
		    override
		    socket healthd.grpc stream+listen 0666 root root
		` + rc}
	for file, value := range map[string]string{
		"AC/type": "Mains", "AC/online": "0",
		"BAT0/type": "Battery", "BAT0/status": "Discharging", "BAT0/capacity": "75", "BAT0/temp": "305",
		"BAT0/energy_full": "40000000", "BAT0/power_now": "12000000", "BAT0/voltage_now": "11400000",
		"mouse/type": "Battery", "mouse/scope": "Device", "mouse/capacity_level": "Low", "mouse/model_name": "Mouse\x1b[2J",
	} {
		d.files["/fake/class/power_supply/"+file] = value + "\n"
	}
	return d
}

func TestHealthdFiresTriggersFromItsTimerAlone(t *testing.T) {
	t.Parallel()
	fakeLaptop("ro.healthd.fast_interval=1\n", `
		on property:sys.charger.online=1
		    setprop plugged.at ${sys.battery.level}`).expect(t, `
		await sys.charger.online 0; initkit battery; initkit battery --dump
		supply BAT0/capacity 74; await sys.battery.level 74
		supply AC/online 1; await plugged.at 74
		supply BAT0/capacity junk; initkit battery refresh
		initkit battery | grep -e battery: -e fault:; getprop sys.battery.level
		supply BAT0/present 0; await sys.battery.level ''; initkit battery | head -1
		settle; events trigger | grep -c sys.charger.online=1`, `
		battery:      75%, discharging
		empty in:     2h30m
		temperature:  30.5 C
		voltage:      11.400 V
		power:        12.00 W
		energy:       30.00 Wh, 40.00 Wh when full
		charger:      AC: ac, offline
		peripheral:   Mouse\x1b[2J: low
		ac: 0 usb: 0 wireless: 0 dock: 0 current_max: 0 voltage_max: 0
		status: 3 health: 1 present: 1
		level: 75 voltage: 11400 temp: 305
		battery:      level unknown, discharging
		fault:        BAT0/capacity: "junk" is not a whole number
		74
		battery:     none
		1`).logged(t, "healthd: battery l=75 v=11400 t=30.5 h=1 st=3 chg=\n", `healthd: BAT0/capacity: "junk"`, "healthd: battery none chg=a")
}

func TestHealthdOverridesAndWatchersOutliveAKill(t *testing.T) {
	t.Parallel()
	fakeLaptop("", "").expect(t, `
		await sys.charger.online 0
		mkfifo /tmp/watch; initkit battery --watch >/tmp/watch & exec 3</tmp/watch
		next() { while read -r line <&3; do case $line in battery:*"$1"*) echo $line; return;; esac; done; }
		next 75%
		initkit battery set level 5 temp -50 status not-charging usb 1; next 5%
		getprop | grep -e sys.battery -e sys.charger
		stop healthd; start healthd; initkit status healthd | grep -c 'last exit.*SIGKILL'
		initkit battery unplug; getprop sys.charger.online; getprop sys.battery.level
		initkit battery reset; next 75%
		for bad in 'level 101' 'level five' 'ac yes' 'status 0' 'lvl 5' level; do initkit battery set $bad 2>&1 || echo $?; done
		getprop sys.battery.level`, `
		battery: 75%, discharging
		battery: 5%, not charging
		[sys.battery.level]: [5]
		[sys.battery.status]: [not_charging]
		[sys.battery.temperature]: [-50]
		[sys.charger.online]: [1]
		1
		0
		5
		battery: 75%, discharging
		initkit: the level is 101; use a percentage from 0 to 100
		1
		initkit: level is "five"; use a whole number
		2
		initkit: ac is "yes"; use 0 or 1
		2
		initkit: status is "0"; use charging, …
		2
		initkit: "lvl" is not a key; use level, …
		2
		initkit: set takes pairs of a key and a value, …
		2
		75`)
}

func TestHealthdShutsDownInGoodOrder(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	d := fakeLaptop("ro.healthd.fast_interval=1\nro.healthd.shutdown_temperature=600\n", "service web /polite web")
	d.data, d.files["/polite"] = data, polite
	d.run(t, "await ready.web 1; supply BAT0/temp 655; sleep 1000").
		logged(t, "healthd: the battery is at 65.5 C; shutting down", "shutting down: shutdown,thermal,battery")
	if got := readHost(t, data+"/log"); got != "web ended" {
		t.Errorf("the service wrote %q", got)
	}
}

func TestHealthdAPI(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	d := fakeLaptop("", "")
	d.grpcurl = true
	d.expect(t, grpcurlCalls+`
		battery() { call healthd initkit.battery.v1.BatteryService "$@"; }
		battery SetOverride '{"override":{}}'
		AS="setpriv --reuid 1000 --regid 1000 --clear-groups"; battery SetOverride '{"override":{"level":9}}'
		AS="setpriv --reuid 2000 --regid 2000 --clear-groups"
		for method in Get Dump Refresh SetOverride ClearOverride; do battery $method {}; done`, `
		ERROR: Code: InvalidArgument Message: the override has no value; …
		{}
		{ "reading": { "battery": { "present": true, "level": "9", … "override": { "level": "9" } } }
		{ "text": "ac: 0 …", "log…ine": "battery l=9 v=11400 t=30.5 h=1 st=3 chg=" }
		ERROR: Code: PermissionDenied …
		ERROR: Code: PermissionDenied …
		ERROR: Code: PermissionDenied …`)
}

func TestHealthdAndWatchdogdRunInEveryKindOfBoot(t *testing.T) {
	t.Parallel()
	const script = `
		initkit battery --json | grep -c '"reading"'; initkit watchdog | head -1
		for name in healthd watchdogd; do initkit status $name | grep 'defined at'; done`
	const want = `
		1
		state:  waiting
		defined at:  /system/etc/init/healthd.rc:…
		defined at:  /system/etc/init/watchdogd.rc:…`
	both := []string{"--with", "healthd,watchdogd"}
	for _, mode := range []string{"normal", "charger"} {
		t.Run("stock, "+mode, func(t *testing.T) {
			t.Parallel()
			r := device{flags: both, cmdline: "androidboot.mode=" + mode}.expect(t, script, want)
			for _, line := range lines(r.stderr) {
				// The sandbox's /sys shows the host's battery, if it has one.
				if (strings.Contains(line, "healthd") || strings.Contains(line, "watchdogd")) && !strings.HasPrefix(line, "healthd: battery ") {
					t.Errorf("not quiet: %s", line)
				}
			}
		})
		t.Run("KitKat, "+mode, func(t *testing.T) {
			t.Parallel()
			needAllIDs(t)
			root := realDevice(t, "aosp-kitkat/init/*")
			maps.DeleteFunc(root, func(name, _ string) bool { return filepath.IsAbs(name) })
			device{flags: both, files: root, cmdline: "androidboot.mode=" + mode}.expect(t, script, want)
		})
	}
}

func TestVMHealthdFollowsAnACPIBattery(t *testing.T) {
	t.Parallel()
	kernel(t)
	table := filepath.Join(publicDir(t), "battery")
	check(t, tool(".", nil, "iasl", "-p", table, "testdata/battery.asl"))
	// With the timer a day away, only a uevent can bring a reading.
	device{
		flags: []string{"--profile", "minimal", "--with", "healthd"},
		files: files{"/system/build.prop": "ro.healthd.fast_interval=86400\nro.healthd.slow_interval=86400\nro.healthd.wake_alarm=true\n"},
		rc: `
		on property:sys.charger.online=0 && property:sys.battery.level=2
		    setprop lights dim`,
	}.inVM(t, "-acpitable file="+table+".aml").expect(t, `
		initkit battery
		modprobe ac; modprobe battery cache_time=0
		await sys.battery.level 28; await sys.battery.status charging; initkit battery
		echo 1000 >/sys/class/power_supply/BAT0/alarm
		await lights dim; await sys.battery.status discharging; initkit battery | head -2
		dmesg -r | grep healthd | tail -1
		grep -h clockid /proc/$(daemon healthd)/fdinfo/*
		rmmod battery; await sys.battery.level ''; initkit battery refresh; initkit battery`, `
		battery:  none
		battery:  28%, charging
		full in:  2h0m
		voltage:  12.600 V
		power:    36.00 W
		energy:   28.00 Wh, 100.00 Wh when full, 104.00 Wh when new
		cycles:   0
		charger:  ADP0: ac, online
		pack:     BAT0: 100%, full
		pack:     BAT1: 10%, charging
		battery:   2%, discharging
		empty in:  30m
		<12>[…] healthd: battery l=2 v=11000 t=? h=1 st=3 cc=0 chg=
		clockid: 9
		battery:  none
		charger:  ADP0: ac, offline`)
}
