package systest

import (
	"os"
	"testing"
)

func TestConfigurationThatAnyoneCouldHavePlantedIsRefused(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	r := device{rc: "on exports\n load_exports /tmp/exports"}.expect(t, logHelpers+`
		plant='mkdir -p $0/etc/init; printf "service planted /system/bin/idle\n" >$0/etc/init/x.rc'
		reload() { initkit reload 2>&1 | grep -o -e 'everyone may write to the folder [^;]*' -e 'service planted'; }
		chmod 1777 /; shell sh -c "$plant" /odm; reload; rm -r /odm
		shell sh -c "$plant" /tmp/mine; shell ln -s /tmp/mine /odm; reload; rm /odm; chmod 755 /
		sh -c "$plant" /odm; chmod 1777 /odm/etc/init; reload
		chmod 755 /odm/etc/init; chmod 777 /odm; reload
		chmod 755 /odm; reload
		shell sh -c 'echo export LD_PRELOAD /tmp/x >/tmp/exports'; fire exports | grep -o 'everyone[^;]*'
		mkdir -m 777 /run/modprobe.d; echo 'options a b' >/run/modprobe.d/a.conf; ln -s initkit /system/bin/modprobe; modprobe -l`, `
		everyone may write to the folder /
		everyone may write to the folder /
		everyone may write to the folder /odm/etc/init
		everyone may write to the folder /odm
		service planted
		everyone may write to the folder /tmp`)
	r.logged(t, "modprobe: read /run/modprobe.d/a.conf: everyone may write to the folder /run/modprobe.d")
}

func TestNoModeGrantsMoreUnderItsNewOwner(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("it gives files to other users")
	}
	overlay := files{"/bin/root": "", "/bin/other": "", "/bin/group": "", "/bin/helper": "", "/etc/shadow": ""}.write(t)
	check(t, tool(overlay, nil, "sh", "-ec", `chown 101 bin/other; chgrp 5 bin/group; chgrp 42 bin/helper etc/shadow
		chmod 6755 bin/root; chmod 4755 bin/other; chmod 2755 bin/group; chmod 4754 bin/helper; chmod 654 etc/shadow`))
	r := onHost(t, publicDir(t), `
		initkit image --overlay `+overlay+` --format tar -o - | tar tv ./ bin etc/shadow | awk '{ print $1, $6 }' | grep -v bin/$
		initkit image --overlay `+overlay+` --format dir -o dir; stat -c %a dir/bin/root
		mkdir -m 777 disk; initkit image --format dir -o disk; stat -c %a disk
		touch secret.tar; chmod 600 secret.tar; initkit image --format tar -o secret.tar; stat -c %a secret.tar`)
	r.expect(t, 0, `
		drwxr-xr-x ./
		-rwxr-xr-x bin/group
		-rwsr--r-- bin/helper
		-rwxr-xr-x bin/other
		-rwsr-sr-x bin/root
		-rw-r--r-- etc/shadow
		755
		755
		600`)
	r.logged(t, "/bin/other gets another owner or group, so it loses its set-id bit", "/etc/shadow gets another group, so it loses its group's permissions",
		"/bin/root gets another owner")
}

func TestAConsoleServiceInAContainerWritesToItsOutput(t *testing.T) {
	t.Parallel()
	device{flags: quietConsole, rc: "service getty /bin/echo hello there\n console\n oneshot"}.expect(t,
		"await init.svc.getty stopped; test ! -e /dev/console -a ! -e /dev/kmsg", "").logged(t, "hello there\n")
}

// The inner PID 1 has this device as its host, and is given its /dev.
func TestAContainerDoesNotReplaceItsHostsSockets(t *testing.T) {
	t.Parallel()
	r := device{flags: []string{"--profile", "minimal"}, files: files{"/inner.rc": "on init\n setprop whose inner\n exec -- /bin/sh -c \"getprop whose >/dev/null && getprop whose\"\n powerctl shutdown"}}.expect(t, `
		setprop whose outer; cp /inner.rc /init.rc
		unshare -pmf --mount-proc /init
		getprop whose; setprop whose still; getprop whose
		unshare -pmf --mount-proc setpriv --bounding-set=-sys_admin /init || echo refused $?
		getprop whose`, "inner\nouter\nstill\nrefused 1\nstill")
	r.logged(t, "init: /dev is the host's, and cannot be covered")
}
