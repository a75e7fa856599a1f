package store

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/propd/internal/area"
	"github.com/initkit/initkit/proto/sysprop"
)

const deviceTree = "/proc/device-tree/firmware/android/"

func TestBareDeviceBootsInSilence(t *testing.T) {
	f := boot(t, nil)
	f.want("ro.property_service.version=2", "ro.hardware=unknown", "ro.revision=0", "ro.carrier=unknown",
		"ro.serialno", "ro.build.fingerprint", persistentReady)
	f.wantChanges(0, "")
	f.LoadFiles()
	f.loadPersistent()
	f.wantChanges(0, "1:"+persistentReady+"=true")
	f.WantReports()
}

func TestKernelSourcesInOrder(t *testing.T) {
	f := boot(t, files{
		deviceTree + "compatible": "android,firmware\x00",
		deviceTree + "name":       "android\x00",
		deviceTree + "a":          "tree,x\x00",
		deviceTree + "fstab/dev":  "skipped\x00",
		"/proc/cmdline":           `quiet androidboot.a=cmdline androidboot.b="two  words=" androidboot.flag androidboot.serialno=S1` + "\n",
		"/proc/bootconfig": `androidboot.b = "config"
androidboot.list = "a", "b, c", 'd"e'
androidboot.boot_devices = "x", "y"
kernel.other = "1"
`,
		"/proc/cpuinfo":      "processor\t: 0\nHardware\t: Tuna Board\nRevision\t: 001a\n",
		"/system/build.prop": "ro.hardware=file\nro.serialno=S1\nro.carrier=wifi-only",
	})
	f.want("ro.boot.a=tree.x from "+deviceTree+"a", "ro.boot.name", "ro.boot.fstab", "ro.boot.compatible",
		"ro.boot.b=two  words= from /proc/cmdline", "ro.boot.flag=", "ro.kernel.quiet",
		`ro.boot.list=a,b, c,d"e from /proc/bootconfig:2`, "ro.boot.boot_devices=x, y",
		"ro.serialno=S1 from propd (from ro.boot.serialno)", "ro.carrier=wifi-only",
		"ro.hardware=tunaboard from /proc/cpuinfo:2", "ro.revision=26")
	f.WantReports(
		`/proc/cmdline: ro.boot.a is read-only, and was already set to "tree.x" by `+deviceTree+"a",
		"/proc/bootconfig:1: ro.boot.b is read-only",
		`/system/build.prop:1: ro.hardware is read-only, and was already set to "tunaboard" by /proc/cpuinfo:2`)

	f = boot(t, files{
		"/proc/cmdline":  "qemu=1 console=a console=b androidboot.hardware=ranchu androidboot.android_dt_dir=/dt",
		"/proc/cpuinfo":  "Hardware : other\n",
		"/dt/compatible": "android,firmware\x00",
		"/dt/mode":       "charger\x00",
	})
	f.want("ro.kernel.qemu=1", "ro.kernel.console=a", "ro.hardware=ranchu", "ro.bootmode=charger")
	f.WantReports()
}

func TestEachFileBeatsThoseBefore(t *testing.T) {
	contents := files{"/force_debuggable": ""}
	for _, path := range []string{
		"/default.prop", "/system/etc/prop.default", "/prop.default", "/system/etc/ramdisk/build.prop",
		"/system/build.prop", "/system/default.prop",
		"/system_ext/default.prop", "/system_ext/build.prop", "/system_ext/etc/build.prop", "/system_dlkm/etc/build.prop",
		"/vendor/default.prop", "/vendor/build.prop", "/vendor_dlkm/etc/build.prop", "/odm_dlkm/etc/build.prop",
		"/odm/default.prop", "/odm/build.prop", "/odm/etc/build.prop",
		"/product/default.prop", "/product/build.prop", "/product/etc/build.prop", "/debug_ramdisk/adb_debug.prop",
	} {
		contents[path] = "ro.winner=" + path
		boot(t, contents).want("ro.winner=" + path + " from " + path + ":1")
	}
	boot(t, files{"/odm/etc/build.prop": "", "/odm/build.prop": "old=1", "/debug_ramdisk/adb_debug.prop": "debug=1"}).want("old", "debug")
}

func TestUntrustedFilesAreRefusedWithTheCause(t *testing.T) {
	f := boot(t, files{"/system/etc/prop.default": "a=1", "/real": "b=1", "/system/build.prop": "c=1", "/odm/build.prop": "\xff\xfe\x00\x00"})
	must.Do(os.Symlink("system/etc/prop.default", f.Path("/default.prop")))
	must.Do(os.Symlink("real", f.Path("/prop.default")))
	must.Do(os.Chmod(f.Path("/system/build.prop"), 0o664))
	f.Reports()
	f.reboot()
	f.want("a=1", "b", "c")
	f.WantReports("/prop.default: it is a symlink", "/system/build.prop: its group or others may write", "/odm/build.prop: it is UTF-32")
}

func TestBadLinesAreReportedAndTheRestLoads(t *testing.T) {
	f := boot(t, files{
		"/proc/cmdline":           "androidboot.sku=eu",
		"/plat_property_contexts": "n u:object_r:n:s0 exact int",
		"/system/build.prop":      "n=1\nplain=system\nsku=us\n",
		"/vendor/eu.prop":         "region=eu",
		"/vendor/build.prop": `n=many
plain?=default
only?=default
bad name=1
ctl.start=x
import /vendor/${ro.boot.sku}.prop
import /vendor/${sku}.prop
last=1`,
	})
	f.want("n=1", "plain=system", "only=default from /vendor/build.prop:3", "region=eu from /vendor/eu.prop:1", "ctl.start", "last=1")
	f.WantReports(`/vendor/build.prop:7: cannot expand`, `/vendor/build.prop:1: n cannot be "many"`,
		`/vendor/build.prop:4: the name "bad name"`, "/vendor/build.prop:5: ctl.start is a request")
}

func TestDerivedProperties(t *testing.T) {
	boot(t, files{"/system/build.prop": `ro.product.system.brand=generic
ro.product.vendor.brand=acme
ro.product.system.name=box
ro.product.odm.model=ignored
ro.product.model=Box
ro.build.legacy.id=AB1
ro.build.version.release=15
ro.debuggable=1
ro.system.product.cpu.abilist64=x86_64
ro.vendor.product.cpu.abilist64=arm64-v8a
ro.vendor.product.cpu.abilist32=armeabi-v7a
`}).want("ro.product.brand=acme from propd (from ro.product.vendor.brand)", "ro.product.model=Box", "ro.product.device",
		"ro.build.fingerprint=acme/box/unknown:15/AB1/unknown:unknown/unknown",
		"ro.product.cpu.abilist=arm64-v8a,armeabi-v7a", "ro.product.cpu.abilist32=armeabi-v7a", "persist.sys.usb.config=adb")
	boot(t, files{"/default.prop": "ro.product.property_source_order=system,vendor\nro.product.system.brand=s\nro.product.vendor.brand=v"}).
		want("ro.product.brand=s")
}

func TestLateFilesLoadOnce(t *testing.T) {
	f := boot(t, files{"/default.prop": "a=early\nb=early\nc=same"})
	f.put("b", "process")
	f.Write(files{"/system/build.prop": "a=late\nb=late\nc=same\nro.new=1", "/vendor/etc/property_permissions": "user shell late."})
	for range 2 {
		f.LoadFiles()
		f.wantChanges(1, "2:a=late 3:ro.new=1")
	}
	f.accept(request(shell, "late.x", "1"))
	f.WantReports()
}

func TestAreaSize(t *testing.T) {
	fallback := int64(area.DefaultSize(1))
	for text, want := range map[string]int64{
		"4095": fallback, "4096": 4096, "4097": 4097, "128K": 128 << 10,
		"1073741823": 1<<30 - 1, "1g": 1 << 30, "1073741825": fallback, "k": fallback, "-1": fallback,
	} {
		f := boot(t, files{"/default.prop": "ro.boot.property_area_size=" + text})
		if got := must.Get(os.Stat(f.Path(sysprop.Dir + "/" + propcontexts.DefaultContext))).Size(); got != want {
			t.Errorf("%s gave %d bytes, want %d", text, got, want)
		}
		if reports := f.Reports(); (len(reports) == 1) != (want == fallback) {
			t.Errorf("%s: reports %q", text, reports)
		}
	}
}

func TestCorpusLoads(t *testing.T) {
	corpus := corpus.Path(t, "corpus")
	props, contexts := must.Get(filepath.Glob(corpus+"/*/prop/*")), must.Get(filepath.Glob(corpus+"/*/property_contexts/*"))
	if len(props) != 11 || len(contexts) != 10 {
		t.Fatalf("found %d prop files and %d property_contexts", len(props), len(contexts))
	}
	for _, path := range props {
		text := string(must.Get(os.ReadFile(path)))
		// One file imports another by a name from the boot loader.
		f := boot(t, files{"/system/build.prop": text, "/proc/cmdline": "androidboot.radio.multisim.config=ds", "/vendor/build_ds_vendor.prop": ""})
		want := map[string]string{}
		for _, line := range textfile.Lines(text) {
			if name, value, ok := strings.Cut(line, "="); ok {
				want[strings.Trim(name, "? \t")] = strings.TrimSpace(value)
			}
		}
		for name, value := range want {
			f.want(name + "=" + value)
		}
		if reports := f.Reports(); reports != nil {
			t.Errorf("%s: %q", path, reports)
		}
	}
	for _, path := range contexts {
		text := string(must.Get(os.ReadFile(path)))
		f := boot(t, files{"/plat_property_contexts": text})
		exact := map[string]bool{}
		for _, line := range textfile.Lines(text) {
			words := strings.Fields(line)
			exact[words[0]] = exact[words[0]] || len(words) > 2 && words[2] == "exact"
		}
		for _, line := range textfile.Lines(text) {
			words := strings.Fields(line)
			name := words[0]
			if len(words) > 2 && words[2] == "exact" {
				name = strings.TrimSuffix(name, ".")
			} else if strings.HasSuffix(name, ".") || exact[name] {
				name += "~"
			}
			if info, _ := f.dir.Describe(name); info.Context != words[1] || len(words) > 3 && info.Type != strings.Join(words[3:], " ") {
				t.Errorf("%s: %s gave %v", path, line, info)
			}
		}
		f.WantReports()
	}
}
