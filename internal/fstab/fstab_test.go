package fstab

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/textfile"
)

func properties(assignments ...string) expand.Lookup {
	return func(name string) string {
		for _, assignment := range assignments {
			if value, ok := strings.CutPrefix(assignment, name+"="); ok {
				return value
			}
		}
		return ""
	}
}

func TestParse(t *testing.T) {
	table := Parse("f", `# A comment.
		/dev/a /data/ ext4 noatime,barrier=1,ro,context="a,b" wait,check,latemount, avb=x,avb_keys=/k,keydirectory=/m # wait
		/dev/z none swap defaults zramsize=2G,swapprio=0,max_comp_streams=4,nofail
		/devices/* auto auto defaults voldmanaged=sd:auto,encryptable=userdata
		system /s erofs defaults logical,slotselect_other,formattable`)
	want := Table{Entries: []Entry{
		{
			File: "f", Line: 2, Source: "/dev/a", Target: "/data", Type: "ext4", Options: Options{Flags: unix.MS_NOATIME | unix.MS_RDONLY, Data: `barrier=1,context="a,b"`},
			Wait: true, Check: true, Late: true, Needs: []Protection{Verity, Encryption},
		},
		{File: "f", Line: 3, Source: "/dev/z", Target: "none", Type: "swap", ZramSize: Size{Bytes: 2 << 30}, SwapPriority: new(0), ZramStreams: 4, NoFail: true},
		{File: "f", Line: 4, Source: "/devices/*", Target: "auto", Type: "auto", Foreign: true},
		{File: "f", Line: 5, Source: "system", Target: "/s", Type: "erofs", Logical: true, Slot: OtherSlot, Formattable: true},
	}}
	if diff := cmp.Diff(want, table); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestABadLineIsNamedAndTheNextIsRead(t *testing.T) {
	for line, want := range map[string]string{
		"a /a ext4":                         "f:1: 3 fields in place of five",
		"a /a ext4 # ro wait":               "f:1: 3 fields in place of five",
		"a /a defaults 0 0":                 `f:1: "defaults" stands where the type belongs`,
		`LABEL="my disk" /a ext4 ro wait`:   "f:1: the source has an open quote",
		"a data ext4 ro wait":               `f:1: the mount point "data" is not an absolute path`,
		"a /a\x00 ext4 ro wait":             "f:1: the line holds a NUL byte",
		"UUID= /a ext4 ro wait":             "f:1: the source UUID= has no value",
		"uuid=12 /a ext4 ro wait":           `f:1: "uuid=12" is not a source`,
		"a /a ext4 offset=1x wait":          `f:1: offset: "1x" is not a number of bytes`,
		"a /a ext4 verity.roothash=00 wait": `f:1: initkit does not have mount(8)'s option "verity.roothash"`,
		"/boot emmc /dev/block/by-name/boot\n/misc mtd misc\n/data ext4 /dev/a /dev/b length=-16384": "f:1: this is a recovery's fstab",
	} {
		table := Parse("f", line+"\nb /b ext4 ro wait")
		if len(table.Entries) != 1 || len(table.Problems) != 1 || !table.Problems[0].LeftOut || !strings.HasPrefix(table.Problems[0].String(), want) {
			t.Errorf("%q gives %d entries and %v, want 1 and %q", line, len(table.Entries), table.Problems, want)
		}
	}
}

func TestAnEmptyFileIsNamed(t *testing.T) {
	if problems := Parse("f", "# Nothing.\n").Problems; len(problems) != 1 || problems[0].String() != "f: it has no entries" {
		t.Errorf("the problems are %v", problems)
	}
}

func TestDevice(t *testing.T) {
	for _, c := range []struct{ flags, property, want string }{
		{"defaults", "ro.boot.slot_suffix=_a", "vendor"},
		{"slotselect", "ro.boot.slot_suffix=_a", "vendor_a"},
		{"slotselect_other", "ro.boot.slot=a", "vendor_b"},
		{"slotselect,logical", "ro.boot.slot=b", "/dev/block/mapper/vendor_b"},
		{"slotselect", "", ""},
	} {
		got, err := Parse("f", "vendor /v ext4 ro "+c.flags).Entries[0].Device(properties(c.property))
		if got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%s with %s gives %q and %v, want %q", c.flags, c.property, got, err, c.want)
		}
	}
}

func TestDefault(t *testing.T) {
	root := t.TempDir()
	lookup := properties("ro.boot.fstab_suffix=suffix", "ro.hardware=hw", "ro.boot.hardware.platform=soc", "ro.boot.android_dt_dir=/dt")
	if _, err := Default(devicefs.Dir(root), lookup); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with no fstab, the error is %v", err)
	}
	write := func(name, text string) {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	write("dt/fstab/compatible", "android,fstab\x00")
	for node, status := range map[string]string{"vendor": "okay", "odm": "disabled"} {
		for name, value := range map[string]string{"dev": "/dev/" + node, "type": "ext4", "mnt_flags": "ro", "fsmgr_flags": "wait", "status": status} {
			write("dt/fstab/"+node+"/"+name, value+"\x00")
		}
	}
	// Each wins over those before it.
	for _, name := range []string{"/odm/etc/fstab.default", "/fstab.soc", "/system/etc/fstab.hw", "/vendor/etc/fstab.hw", "/fstab.suffix"} {
		write(name, "a /a ext4 ro wait")
		table, err := Default(devicefs.Dir(root), lookup)
		var got []string
		for _, e := range table.Entries {
			got = append(got, e.Where()+" "+e.Source+" "+e.Target)
		}
		if diff := cmp.Diff([]string{"/dt/fstab/vendor /dev/vendor /vendor", name + ":1 a /a"}, got); diff != "" || err != nil {
			t.Errorf("%v; (-want +got):\n%s", err, diff)
		}
	}
}

func TestEveryFstabOfTheCorpusLoads(t *testing.T) {
	names, _ := filepath.Glob(corpus.Path(t, "corpus/*/fstab/*"))
	if len(names) < 30 {
		t.Fatalf("only %d files", len(names))
	}
	for _, name := range names {
		data, readErr := os.ReadFile(name)
		text, err := textfile.Decode(data)
		if err := errors.Join(readErr, err); err != nil {
			t.Fatal(err)
		}
		lines := 0
		for range textfile.Lines(text) {
			lines++
		}
		if table := Parse(name, text); len(table.Entries) != lines || lines == 0 || table.Problems != nil {
			t.Errorf("%s: %d entries from %d lines: %v", name, len(table.Entries), lines, table.Problems)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a /a ext4 ro,x=1 wait,avb\n/dev/z none swap defaults zramsize=50%\nshort")
	f.Fuzz(func(t *testing.T, text string) {
		table, lines := Parse("f", text), 0
		for range textfile.Lines(text) {
			lines++
		}
		for _, problem := range table.Problems {
			if problem.LeftOut {
				lines--
			}
		}
		if len(table.Entries) != lines {
			t.Errorf("%d lines are neither entries nor reported", lines-len(table.Entries))
		}
	})
}

func TestABadTuningValueIsAWarning(t *testing.T) {
	for line, want := range map[string]string{
		"tmpfs /data/kept tmpfs defaults swapprio=high": `f:1: swapprio: "high" is not a whole number`,
		"a none swap rw zramsize=201%":                  `f:1: zramsize: "201" is not a whole number from 0 to 200`,
		"a none swap rw zramsize=1T":                    `f:1: zramsize: "1T" is not a size`,
		"a none swap rw zramsize=999999999999999G":      `f:1: zramsize: "999999999999999G" is not a size`,
		"a none swap rw swapprio":                       `f:1: swapprio: "" is not a whole number`,
		"a none swap pri=x 0 0":                         `f:1: pri: "x" is not a whole number`,
	} {
		table := Parse("f", line)
		if len(table.Entries) != 1 || len(table.Problems) != 1 || table.Problems[0].LeftOut || !strings.HasPrefix(table.Problems[0].String(), want) {
			t.Fatalf("%q gives %d entries and %v, want 1 and %q", line, len(table.Entries), table.Problems, want)
		}
		if e := table.Entries[0]; e.SwapPriority != nil || e.ZramSize != (Size{}) {
			t.Errorf("%q is taken as %+v", line, e)
		}
	}
}

func TestTheOptionsOfMount8(t *testing.T) {
	for list, want := range map[string]Options{
		"strictatime,dirsync,_netdev,x-systemd.automount,comment=x,size=1m": {Flags: unix.MS_STRICTATIME | unix.MS_DIRSYNC, Data: "size=1m"},
		"noexec,nosuid,nodev,noatime,sync,exec,suid,dev,atime,async":        {},
		"user,exec,user=joe":             {Flags: unix.MS_NOSUID | unix.MS_NODEV, Data: "user=joe"},
		"rbind,rslave":                   {Flags: unix.MS_BIND | unix.MS_REC, Propagation: unix.MS_SLAVE | unix.MS_REC},
		"offset=0x200,sizelimit=4096":    {Loop: true, Offset: 512, SizeLimit: 4096},
		"nofail,noauto,X-mount.mkdir":    {Optional: true, Manual: true, MakeDir: true},
		`context="u:r:t:s0:c1,ro,c2",ro`: {Flags: unix.MS_RDONLY, Data: `context="u:r:t:s0:c1,ro,c2"`},
	} {
		var got Options
		if err := got.Add(list); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", list, got, err, want)
		}
	}
}

func TestALineOfLinuxsFstab(t *testing.T) {
	table := Parse("f", `UUID="AB-12" /my\040disk auto nofail 0 2`+"\n/dev/b /b ext4 noauto 0 0\n/dev/c none swap sw,pri=5 0 0")
	if len(table.Problems) > 0 {
		t.Fatal(table.Problems)
	}
	disk, manual, swap := table.Entries[0], table.Entries[1], table.Entries[2]
	if tag, value := CutTag(disk.Source); tag != UUID || value != "AB-12" || disk.Target != "/my disk" || !disk.NoFail || !disk.Check {
		t.Errorf("got %+v", disk)
	}
	if manual.Mountable() || manual.Check || *swap.SwapPriority != 5 {
		t.Errorf("got %+v and %+v", manual, swap)
	}
}
