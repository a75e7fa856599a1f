package systest

import (
	"os/exec"
	"path/filepath"
	"testing"
)

// propShell defines "call METHOD JSON", which calls propd, and "crash", which
// kills it. Both heed $as, a command that changes the user.
const propShell = `
call() { $as grpcurl -plaintext -d "$2" unix:///dev/socket/propd.grpc initkit.property.v1.PropertyService/$1; }
crash() { for p in /proc/[0-9]*; do if [ "$(cat $p/comm 2>/dev/null)" = propd ]; then kill -9 ${p#/proc/} || true; fi; done; }
`

func TestPropertyFilesAreAsAndroidsLibraryRequires(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `cd /dev/__properties__; stat -c '%a %u:%g %F %n' . *; ls -A | wc -l; getprop ro.property_service.version`, `
		711 0:0 directory .
		444 0:0 regular file properties_serial
		444 0:0 regular file property_info
		444 0:0 regular file u:object_r:default_prop:s0
		3
		2`)
}

func TestPropdKilledWhileSetsGoOn(t *testing.T) {
	t.Parallel()
	device{rc: "on property:test.n=*\n    setprop test.fired ${test.n}\n"}.expect(t, propShell+`
		setprop test.n 0
		files=$(ls -i /dev/__properties__)
		mkfifo /dev/seen; watchprops --all test.n >/dev/seen & exec 3</dev/seen
		read -r line <&3
		for n in $(seq 200); do
			if [ $((n % 50)) = 10 ]; then crash & fi
			setprop test.n $n
			[ "$(getprop test.n)" = $n ]
		done
		for n in $(seq 200); do read -r line <&3; [ "$line" = "[test.n]: [$n]" ] || echo "$n: $line"; done
		await test.fired 200
		[ "$files" = "$(ls -i /dev/__properties__)" ] && echo same files`, `same files`).logged(t, "propd…kill")
}

func TestPersistentPropertiesAcrossBoots(t *testing.T) {
	t.Parallel()
	d := device{data: publicDir(t)}
	offline := func(status int, want string, args ...string) result {
		t.Helper()
		r := capture(t, exec.Command(filepath.Join(built, "bin/initkit"), append([]string{"prop", "store"}, args...)...))
		r.expect(t, status, want)
		return r
	}
	d.expect(t, propShell+`setprop persist.a 1; crash; setprop persist.bad 'a "b"'; setprop next_boot.persist.a 2`, "")
	offline(0, "[next_boot.persist.a]: [2]\n[persist.a]: [1]\n[persist.bad]: [a \"b\"]\n[persist.sys.boot.reason]: [shutdown,container]", "list", d.data)
	offline(0, "{\n\"persist.bad\": \"a \\\"b\\\"\"\n}", "list", "--json", d.data+"/property", "persist.b")
	offline(0, "", "unset", d.data, "persist.bad")
	offline(1, "", "unset", d.data, "persist.bad").logged(t, "not in the store")
	offline(0, "", "set", d.data+"/property/persistent_properties", "persist.new", "-1")
	offline(1, "", "set", d.data, "ro.x", "1").logged(t, "persist. or next_boot.")
	offline(1, "", "set", files{"notes": "text"}.write(t)+"/notes", "persist.x", "1").logged(t, "is not a store")
	offline(1, "", "list", d.data+"/typo").logged(t, "no such file")
	offline(2, "", "lsit").logged(t, "unknown command")
	d.expect(t, `getprop | grep -E '^.(persist|next_boot)\.'`, "[persist.a]: [2]\n[persist.new]: [-1]\n[persist.sys.boot.reason]: []")
}

func TestOfflineValueLimit(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		mkdir /dev/disk
		for n in 90 91 92; do initkit prop store set /dev/disk persist.v$n $(printf %0${n}d 0) 2>&1 || true; done
		for n in 1023 1024 1025; do initkit prop store set /dev/disk persist.$(printf %0$((n - 8))d 0) 1 2>&1 || true; done
		initkit prop store list /dev/disk | wc -l`, `
		…92 bytes, and the limit is 91
		…1025 bytes, and the limit is 1024
		4`)
}

func TestCopiedAreaIsListed(t *testing.T) {
	t.Parallel()
	device{}.expect(t, `
		setprop test.a 1; cp -r /dev/__properties__ /dev/copy; setprop test.a 2
		initkit prop list /dev/copy test.
		rm /dev/copy/u:*; initkit prop list /dev/copy 2>&1 || echo $?`, `
		[test.a]: [1]
		initkit: open /dev/copy/u:object_r:default_prop:s0: no such file or directory
		1`)
}

func TestFullOrReadOnlyDiskIsAnError(t *testing.T) {
	t.Parallel()
	device{grpcurl: true}.expect(t, propShell+`
		mount -t tmpfs -o size=256k disk /data
		setprop persist.a 1
		cat /dev/zero >/data/filler 2>/dev/null || true
		setprop persist.a 2 2>&1 || echo $?
		call Set '{"name":"persist.a","value":"2"}' 2>&1 | grep Code
		rm /data/filler; mount -o remount,bind,ro /data
		setprop persist.a 3 2>&1 || echo $?
		getprop persist.a; ls /data/property
		mount -o remount,bind,rw /data
		setprop persist.a 4; initkit prop store list /data`, `
		Failed to set property 'persist.a' to '2'.
		cannot store persist.a, so it is unchanged: …no space left on device
		1
		Code: ResourceExhausted
		Failed to set property 'persist.a' to '3'.
		cannot store persist.a, so it is unchanged: …read-only file system
		1
		1
		persistent_properties
		[persist.a]: [4]`)
}

func TestAnyUserReadsAnAreaWithoutAnIndex(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{}.expect(t, `
		setprop debug.a 1
		mkdir -m 0711 -p /old/dev/__properties__; cp /dev/__properties__/*:* /dev/__properties__/properties_serial /old/dev/__properties__
		printf '# Android 7\n* u:object_r:default_prop:s0\n' >/old/property_contexts
		setpriv --reuid 2000 --regid 2000 --clear-groups initkit prop list /old/dev/__properties__ debug.`, "[debug.a]: [1]")
}
