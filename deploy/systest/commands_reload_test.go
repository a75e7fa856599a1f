package systest

import "testing"

const beforeReload = `
	service same /system/bin/idle
	    onrestart setprop x 1
	service edited /system/bin/idle
	    socket old stream 0600
	service gone /system/bin/idle
	service stopped /system/bin/idle
	service typo /system/bin/idel
	on ping
	    setprop pong old
	on kept
	    mistake`

const afterReload = `import /absent.rc
	on kept
	    mistake
	service edited /system/bin/idle
	    socket new stream 0600
	    setenv A b
	service same /system/bin/idle

	    onrestart setprop x 1
	service stopped /system/bin/idle argument
	service typo /system/bin/idle
	service fresh /system/bin/idle
	service later /system/bin/idle
	    class unstarted
	on ping
	    setprop pong new`

func TestReload(t *testing.T) {
	t.Parallel()
	d := device{rc: beforeReload, files: files{"/new.rc": afterReload}}
	const prepare = commandShell + `
		rc=/system/etc/init/test.rc same=$(pid same) edited=$(pid edited) gone=$(pid gone)
		crash() { kill -9 $(daemon supervisord); settle; }
		stop stopped
	`
	t.Run("applies what changed, and that outlives a restart", func(t *testing.T) {
		t.Parallel()
		d.expect(t, prepare+`
			crash; cp /new.rc $rc; initkit reload 2>/mistakes | tr -s ' '; cat /mistakes
			cp /dev/null $rc; crash
			await init.svc.gone stopped; test -d /proc/$(changed init.svc_debug_pid.edited $edited); settle
			test $(pid same) = $same -a ! -d /proc/$gone -a ! -d /proc/$edited
			states stopped typo fresh later; ls /dev/socket | grep -x -e old -e new
			fire ping; getprop pong
			initkit status same | grep defined; initkit status gone 2>&1 || true
			ls /dev/.initkit/supervisord | grep config`, `
			removed /system/etc/init/test.rc:6 service gone; stopping it
			changed /system/etc/init/test.rc:4 service edited (…env…); restarting it
			changed /system/etc/init/test.rc:10 service stopped (command)
			changed /system/etc/init/test.rc:11 service typo (command); starting it
			added /system/etc/init/test.rc:12 service fresh; starting it
			added /system/etc/init/test.rc:13 service later
			removed /system/etc/init/test.rc:9 on ping
			added /system/etc/init/test.rc:15 on ping
			initkit: /system/etc/init/test.rc:3: unknown command "mistake"
			initkit: /system/etc/init/test.rc:1: cannot load /absent.rc: no such file or directory
			stopped stopped
			typo running
			fresh running
			later never
			new
			new
			defined at: …test.rc:7
			initkit: no service is named "gone"…
			config.1`)
	})
	t.Run("changes nothing after a new error", func(t *testing.T) {
		t.Parallel()
		d.expect(t, prepare+`
			cp /new.rc $rc; printf '\n mistake\nservice bad\n' >>$rc
			initkit reload 2>&1 || echo $?
			cp /new.rc $rc; chmod 666 $rc
			initkit reload 2>&1 || echo $?
			test $(pid edited) = $edited -a $(pid gone) = $gone; fire ping; getprop pong`, `
			initkit: nothing was changed; new errors in the rc files: 2
			initkit: /system/etc/init/test.rc:17: unknown command "mistake"
			initkit: /system/etc/init/test.rc:18: a service needs a name and a program…
			1
			initkit: nothing was changed; new errors in the rc files: 1
			initkit: /system/etc/init/test.rc: cannot load it: its group or others may write to it…
			1
			old`)
	})
	t.Run("replaces the sockets that outlive a process", func(t *testing.T) {
		t.Parallel()
		device{rc: `
			service kept /system/bin/idle
			    socket t-same stream+keep 0600
			    socket t-mode stream+keep 0600
			    socket t-old stream+keep 0600
			service lazy /system/bin/idle
			    listen stream t-lazy-old
			    on_demand
			service gone /system/bin/idle
			    listen stream t-gone
			    on_demand`}.expect(t, commandShell+`
			cd /dev/socket; inode=$(stat -c %i t-same) old=$(pid kept)
			sed -i 's/old/new/; /t-mode/s/0600/0660/; /service gone/,$d' /system/etc/init/test.rc
			initkit reload >/dev/null; changed init.svc_debug_pid.kept $old >/dev/null; settle
			echo t-*; stat -c %a t-mode; states lazy; test $(stat -c %i t-same) = $inode`, "t-lazy-new t-mode t-new t-same\n660\nlazy listening")
	})
	t.Run("is not blocked by old cycles, after a restart", func(t *testing.T) {
		t.Parallel()
		device{rc: "import /system/etc/init/test.rc\nservice a /a\n after b\n disabled\nservice b /b\n after a\n disabled"}.expect(t, `
			kill -9 $(daemon supervisord); settle
			echo 'service s /system/bin/idle' >>/system/etc/init/z.rc; chmod 644 /system/etc/init/z.rc
			initkit reload --json | tr -d ' \n'`,
			`{"services":[{"name":"s","kind":"KIND_ADDED","effect":"EFFECT_START",…}],"removedActions":[],"addedActions":[],"mistakes":[{"message":"importcycle…serviceawillnotstart…}]}`)
	})
}
