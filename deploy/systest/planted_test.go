package systest

import (
	"fmt"
	"strings"
	"testing"
)

func TestRootsCommandsRefuseWhatAServiceHasPlanted(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	const link = "/data/app/link is a symlink that uid 5000 made, and is not trusted"
	commands := map[string]string{}
	for command := range strings.SplitSeq("write @/secret x;write @/new x;copy /tmp/text @/secret;copy @/secret /tmp/loot;"+
		"copy_per_line /tmp/text @/secret;copy_per_line @/secret /tmp/loot;chmod 0666 @/secret;chown 5000 @/secret;mkdir @/folder 0777 5000;"+
		"mkdir @/new;rm @/secret;rmdir @/folder;symlink /a @/new;load_exports @/secret;chdir @;mount tmpfs tmpfs @;mount tmpfs tmpfs @/folder;"+
		"mount none @ /tmp/mnt bind;umount @/folder", ";") {
		commands[strings.ReplaceAll(command, "@", "/data/app/link")] = link
	}
	for _, command := range []string{"write @ x", "chmod 0666 @", "chown 5000 @", "copy @ /tmp/loot"} {
		commands[strings.ReplaceAll(command, "@", "/data/app/hard")] = "/data/app/hard is a hard link"
	}
	commands["write /data/app/fifo x"] = "/data/app/fifo is a FIFO that uid 5000 made"
	commands["copy_per_line /data/app/fifo /tmp/loot"] = commands["write /data/app/fifo x"]

	var rc, want strings.Builder
	for command, refusal := range commands {
		fmt.Fprintln(&rc, command)
		fmt.Fprintf(&want, "%s: …%s…\n", strings.Fields(command)[0], refusal)
	}
	r := device{flags: withoutLogd, rc: `
		service app /system/bin/idle
		    disabled
		    writepid /data/app/link/secret /data/app/hard /data/app/pid
		    file /data/app/link/secret rw
		service server /system/bin/idle
		    disabled
		    listen stream /data/app/link/sub/new
		on attempt
		` + rc.String()}.expect(t, `
		mkdir -p /data/app /data/root/folder /tmp/mnt; chown 5000 /data/app
		(umask 077; echo secret >/data/root/secret; echo text >/tmp/text)
		setpriv --reuid 5000 --regid 5000 --clear-groups sh -ec 'ln -s ../root /data/app/link; mkfifo /data/app/fifo'
		ln /data/root/secret /data/app/hard
		state() { ls -lRn --full-time /data/root; cat /data/root/secret /proc/mounts; }
		state >/tmp/before

		fire attempt
		start app; test $(cat /data/app/pid) -gt 1
		if start server 2>/dev/null; then exit 1; fi
		state | diff /tmp/before -; test ! -e /tmp/loot`, want.String())
	r.logged(t, "service app: cannot write its pid to /data/app/link/secret: "+link, "service app: cannot write its pid to /data/app/hard: …a hard link",
		"service app: open /data/app/link/secret: "+link, "service server: cannot start: …"+link)
}

func TestDaemonsKeepTheirFilesOutOfAPlantedFolder(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{rc: "on chart\n bootchart start"}.expect(t, `
		mkdir /data/root; touch /data/root/enabled; rm -r /data/property; chown 1000 /data
		setpriv --reuid 1000 --regid 1000 --clear-groups sh -ec 'for name in property misc bootchart; do ln -s root /data/$name; done'
		setprop persist.a 1 2>&1 || true
		fire chart
		rm /data/property; setprop persist.logd.files.size 1M
		until logcat -d | grep 'cannot write the log'; do :; done
		ls /data/root`, `
		Failed to set property…
		…/data/property is a symlink that uid 1000 made…
		…/data/bootchart is a symlink that uid 1000 made…
		…/data/misc is a symlink that uid 1000 made…
		enabled`)
}
