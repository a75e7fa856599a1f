package systest

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// onHost runs a script in dir, with the initkit that was built, and as an ordinary user.
func onHost(t *testing.T, dir, script string) result {
	t.Helper()
	cmd := asOrdinaryUser(exec.CommandContext(t.Context(), "sh", "-ec", script))
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + built + "/bin:" + os.Getenv("PATH"), "LC_ALL=C"}
	if os.Geteuid() == 0 {
		check(t, os.Chown(dir, nobody, nobody))
	}
	return capture(t, cmd)
}

// needTools skips a test that needs programs beside Go, make and the usual ones.
func needTools(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil && os.Getenv("INITKIT_ALL_TOOLS") == "" {
			t.Skipf("it needs %s", name)
		}
	}
}

// makeMore builds what only some tests need.
func makeMore(t *testing.T, args ...string) {
	t.Helper()
	check(t, tool(repository, nil, append([]string{"make", "OUT=" + built}, args...)...))
	check(t, tool(".", nil, "chmod", "-R", "a+rX", built+"/lib"))
}

func TestImagesAreReproducibleAndAgree(t *testing.T) {
	t.Parallel()
	needTools(t, "cpio", "umoci")
	onHost(t, publicDir(t), `
		mkdir -p o/etc/sealed; echo é > "o/etc/sealed/a b"; ln -s /nowhere o/link; echo x > o/suid; chmod 4775 o/suid; ln o/suid o/twin; chmod 555 o/etc/sealed
		for round in 1 2; do
			for format in dir tar cpio oci; do initkit image --overlay o --format $format -o $round/$format; done
			initkit image --overlay o --format oci -o $round/oci.tar
			initkit image --overlay o --format cpio -o - > $round/piped
			touch -d 2001-02-03 o/suid; umask 077; export TZ=Asia/Tokyo
		done
		diff -r --no-dereference 1 2; cmp 1/cpio 1/piped
		umask 0; mkdir tar cpio; tar xpf 1/tar -C tar; cpio -idm --quiet -D cpio -f 'dev/*' < 1/cpio
		umoci unpack --rootless --image 1/oci:latest oci
		list() { (cd $1; find . -mindepth 1 -printf '%p %y %m %l\n' -type f -links 2 -printf '%p is linked\n' | sort); }
		list 1/dir > want
		for copy in tar cpio oci/rootfs; do list $copy | diff want -; diff -r --no-dereference 1/dir $copy; done
		grep -E '^./(etc/sealed|link|suid|tmp|twin)' want
		find 2/dir -newermt 1970-01-02 | wc -l
		tar tvf 1/tar --numeric-owner | awk '{ print $2 }' | sort -u
		tar tf 1/oci.tar | grep -v blobs
		SOURCE_DATE_EPOCH=86400 initkit image --format tar -o dated.tar.gz; TZ=UTC tar tzvf dated.tar.gz init
		chmod -R u+w .`).expect(t, 0, `
		./etc/sealed d 555
		./etc/sealed/a b f 644
		./link l 777 /nowhere
		./suid f 755
		./suid is linked
		./tmp d 1777
		./twin f 755
		./twin is linked
		0
		0/0
		./
		index.json
		oci-layout
		-rwxr-xr-x 0/0 … 1970-01-02 00:00 init`)
}

func TestADaemonThatIsLeftOutLeavesNothing(t *testing.T) {
	t.Parallel()
	list := func(flags string) []string {
		r := onHost(t, publicDir(t), "initkit image "+flags+" --format tar -o - | tar t | grep -v /$")
		return lines(r.stdout + r.stderr)
	}
	minimal := strings.Fields(`init system/bin/getprop system/bin/initkit system/bin/poweroff system/bin/propd system/bin/reboot system/bin/setprop
		system/bin/start system/bin/stop system/bin/supervisord system/bin/toolbox system/bin/watchprops system/etc/init/hw/init.rc`)
	for _, flags := range []string{"--profile minimal", "--profile device --without ueventd,watchdogd,healthd --without lmkd,logd"} {
		if diff := cmp.Diff(minimal, list(flags)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", flags, diff)
		}
	}
	whole := list("--profile device")
	for _, daemon := range []string{"ueventd", "watchdogd", "healthd", "lmkd", "logd"} {
		for _, name := range []string{"system/bin/" + daemon, "system/etc/init/" + daemon + ".rc"} {
			if !slices.Contains(whole, name) {
				t.Errorf("the device profile lacks %s", name)
			}
		}
	}
}

func TestEachOptionalDaemonServesAlone(t *testing.T) {
	t.Parallel()
	for _, daemon := range []string{"ueventd", "watchdogd", "healthd", "lmkd", "logd"} {
		t.Run(daemon, func(t *testing.T) {
			t.Parallel()
			device{grpcurl: true, flags: []string{"--profile", "minimal", "--with", daemon}}.expect(t, `
				grpcurl -plaintext unix:///dev/socket/`+daemon+`.grpc grpc.health.v1.Health/Check | grep status
				ls /dev/socket | grep -c grpc`, `
				"status": "SERVING"
				3`)
		})
	}
}

func TestAProfileFileNamesOverlaysAndProperties(t *testing.T) {
	t.Parallel()
	dir := files{
		"kiosk.profile":  "import minimal\noverlay root\nproperty ro.a profile\nproperty ro.b profile\nproperty ro.a \"the last\"",
		"root/etc/hello": "from the profile",
	}.write(t)
	device{flags: []string{"--profile", dir + "/kiosk.profile"}, files: files{"/system/build.prop": "ro.b=file"}}.expect(t,
		"getprop ro.a; getprop ro.b; cat /etc/hello", "the last\nfile\nfrom the profile")
}

func TestOverlaysFollowLinksToFolders(t *testing.T) {
	t.Parallel()
	r := onHost(t, publicDir(t), `
		mkdir -p base/usr/lib more/lib bad/system; ln -s usr/lib base/lib; touch base/usr/lib/libc more/lib/firmware; ln -s /bin bad/system/bin
		initkit image --overlay base --overlay more --format tar -o - | tar t | grep lib
		initkit image --overlay bad --format tar -o -`)
	r.expect(t, 1, "lib\nusr/lib/\nusr/lib/firmware\nusr/lib/libc")
	r.logged(t, "an overlay takes /system/bin/propd away")
}

func TestImageMistakes(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"--format zip -o kept":                  "--format must be dir, tar, cpio or oci",
		"--format tar":                          "-o PATH is missing",
		"--format tar -o kept --profile phone":  "there is no profile phone",
		"--format tar -o kept --with udevd":     `--with: no daemon is named "udevd"`,
		"--format tar -o kept --without propd":  "every device needs propd",
		"--format tar -o kept --arch mips":      `"mips" is not one of`,
		"--format tar -o kept --modules .":      "on which depmod has been run",
		"--format tar -o kept --overlay closed": "closed/secret: permission denied",
		"--format tar -o kept --overlay=":       "an overlay's name is empty",
		"--format tar -o kept --overlay .":      "kept is in an overlay",
		"--format cpio -o kept.xz":              "only .gz is compressed",
		"--format tar -o new/":                  "new/ names a folder",
		"--format dir -o .":                     ". is not empty",
	} {
		r := onHost(t, publicDir(t), `echo old > kept; mkdir closed; touch closed/secret; chmod 0 closed/secret
			if initkit image `+flags+"; then echo it succeeded; fi; cat kept; ls")
		r.expect(t, 0, "old\nclosed\nkept")
		r.logged(t, want)
	}
}

// The container runs inside the sandbox, which has no cgroups to give it.
func TestTheOCIImageRunsUnderCrunAndStopsOnSIGTERM(t *testing.T) {
	t.Parallel()
	needTools(t, "crun", "umoci")
	needAllIDs(t)
	makeMore(t, "separate")
	for name, flags := range map[string]string{"multi-call": "", "separate": "--separate"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := publicDir(t)
			app := files{"/system/etc/init/app.rc": `
				service app /system/bin/await never set
				on property:sys.boot_completed=1
					write /booted ${sys.boot_completed}
				on shutdown
					write /bye ${init.svc.app}`}.write(t)
			onHost(t, dir, "initkit image "+flags+" --overlay "+app+" --overlay "+built+"/probe --format oci -o image").expect(t, 0, "")
			want := map[string]string{"multi-call": "initkit", "separate": ""}[name]
			device{flags: []string{"--overlay", dir}}.expect(t, `
				cd /tmp; umoci unpack --image /image:latest bundle; cd bundle
				sed -i 's/"terminal": true/"terminal": false/; s/"type": "cgroup"/"type": "tmpfs"/' config.json
				mount -t tmpfs none /sys/fs/cgroup
				crun="crun --root /tmp/crun --cgroup-manager=disabled"
				mkfifo rootfs/booted; $crun run box >&2 &
				cat rootfs/booted; echo
				$crun exec box getprop init.svc.app
				$crun kill box TERM
				wait $!; echo "status $?"; cat rootfs/bye; echo
				echo "link to $(readlink rootfs/system/bin/propd)."`, `
				1
				running
				status 0
				running
				link to `+want+".")
		})
	}
}
