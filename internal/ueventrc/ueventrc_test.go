package ueventrc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/extprog"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
)

var env = rc.Environment{Property: func(name string) string { return map[string]string{"ro.hardware": "board"}[name] }}

func parse(text string) *Config {
	c := &Config{}
	c.Add(rc.Source{Path: "u.rc", Text: text}, env)
	return c
}

func load(t *testing.T, files map[string]string) *Config {
	t.Helper()
	root := t.TempDir()
	for name, text := range files {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	return Load(devicefs.Dir(root), env)
}

const everyForm = `/dev/tty* 0660 radio 2000  # A comment.
/dev/*/x 640 root system no_fnm_pathname
mtd@boot 0400 root root
/sys/class/leds/* a/b 0664 system system
subsystem sound
    devname uevent_devpath
    dirname /dev/snd/
driver uio
firmware_directories /a/ /b
external_firmware_handler /devices/x* system /bin/h
external_firmware_handler /devices/y system radio "/bin/h -v"
modalias_handling enabled
uevent_socket_rcvbuf_size 0x1b
uevent_socket_rcvbuf_size 2M
parallel_restorecon enabled
parallel_restorecon_dir /sys
`

func TestEveryForm(t *testing.T) {
	at := func(line int) rc.Position { return rc.Position{File: "u.rc", Line: line} }
	want := &Config{
		Files: []string{"u.rc"},
		DevRules: []DevRule{
			{"u.rc:1", Pattern{Text: "/dev/tty*"}, Permissions{0o660, 1001, 2000}},
			{"u.rc:2", Pattern{"/dev/*/x", true}, Permissions{0o640, 0, 1000}},
			{"u.rc:3", Pattern{Text: "mtd@boot"}, Permissions{Mode: 0o400}},
		},
		SysRules:     []SysRule{{DevRule{"u.rc:4", Pattern{Text: "/sys/class/leds/*"}, Permissions{0o664, 1000, 1000}}, "a/b"}},
		Subsystems:   map[string]*Section{"sound": {at(5), FromDevPath, "/dev/snd"}},
		Drivers:      map[string]*Section{"uio": {at(8), FromDevName, "/dev"}},
		FirmwareDirs: []string{"/a", "/b"},
		FirmwareHandlers: []FirmwareHandler{
			{at(10), Pattern{"/devices/x*", true}, extprog.Program{User: 1000, Command: []string{"/bin/h"}}},
			{at(11), Pattern{"/devices/y", true}, extprog.Program{User: 1000, Group: 1001, Command: []string{"/bin/h", "-v"}}},
		},
		Modalias:   true,
		BufferSize: 2 << 20,
	}
	if diff := cmp.Diff(want, parse(everyForm)); diff != "" {
		t.Error(diff)
	}
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+everyForm)))
	want := load(t, map[string]string{"ueventd.rc": everyForm})
	for _, text := range []string{"\ufeff" + strings.ReplaceAll(everyForm, "\n", " \r\n"), string(wide), strings.TrimSpace(everyForm)} {
		if diff := cmp.Diff(want, load(t, map[string]string{"ueventd.rc": text})); diff != "" {
			t.Error(diff)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"/dev/a 0660 root":                          "1 arguments: too few arguments (2); usage: /dev/PATTERN MODE USER GROUP [no_fnm_pathname]",
		"subsystem a b\n dirname /dev/a":            "1 arguments: too many arguments (2); usage: subsystem NAME",
		"/dev/a 0668 root root":                     `1 value: "0668" is not an octal mode, such as 0644`,
		"/dev/a 0660 nobodyy root":                  `1 unknown-user: unknown user "nobodyy"; use a number, or add it to /etc/passwd`,
		"/dev/a 0660 root root root":                `1 value: only no_fnm_pathname may follow the group, not "root"`,
		"/proc/a 0660 root root":                    `1 unknown-keyword: "/proc/a" is under neither /dev nor /sys`,
		"subsytem a":                                `1 unknown-keyword: unknown keyword "subsytem"; did you mean "subsystem"?`,
		"driver a\n/dev/a 0 0 0\n devname sys_name": `3 misplaced: "devname" belongs under "subsystem" or "driver"`,
		"driver a\n devname x":                      `2 value: "x" is not one of: uevent_devname uevent_devpath sys_name`,
		"driver a\n dirname /dev/../etc":            `2 value: "/dev/../etc" is not /dev or a folder in it`,
		"driver a\ndriver a\n dirname /dev/b":       "2 duplicate: driver a is already defined at u.rc:1; this one is left out",
		"modalias_handling on":                      `1 value: "on" is not one of: enabled disabled`,
		"uevent_socket_rcvbuf_size 2G":              `1 value: "2G" is not a size of up to 1G, such as 512K or 16M`,
		`external_firmware_handler /d root ""`:      "1 value: the program is empty",
		`/dev/a "0660 root root`:                    "1 syntax: a quote is never closed",
	} {
		c := parse(text + "\n/dev/after 0600 root root\n")
		var got []string
		for _, d := range c.Diagnostics {
			got = append(got, fmt.Sprintf("%d %s: %s", d.Position.Line, d.Code, d.Message))
		}
		if diff := cmp.Diff([]string{want}, got); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
		if last := c.DevRules[len(c.DevRules)-1]; last.Pattern.Text != "/dev/after" {
			t.Errorf("%q: the next line was lost", text)
		}
		if s := c.Drivers["a"]; s != nil && s.Dir != "/dev" {
			t.Errorf("%q: the folder became %s", text, s.Dir)
		}
	}
}

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern Pattern
		path    string
		want    bool
	}{
		{Pattern{Text: "/dev/tty?"}, "/dev/tty1", false},
		{Pattern{Text: "/dev/a[0]"}, "/dev/a[0]", true},
		{Pattern{Text: "/dev/bus*"}, "/dev/bus/usb/1", true},
		{Pattern{Text: "/dev/a?*"}, "/dev/ab", false},
		{Pattern{Text: "/dev/*/b[0-3]*"}, "/dev/a/b12", true},
		{Pattern{Text: "/dev/*/b*"}, "/dev/a/b/c", false},
		{Pattern{"/dev/*/b*", true}, "/dev/x/a/b/c", true},
	} {
		if got := c.pattern.Match(c.path); got != c.want {
			t.Errorf("%v on %s: got %v", c.pattern, c.path, got)
		}
	}
}

func TestTheFilesOfEveryEraLoadOnceAndInOrder(t *testing.T) {
	c := load(t, map[string]string{
		"system/etc/ueventd.rc": "import /odm/etc/ueventd.rc\nimport /more.${ro.hardware}\nimport /absent.rc\n",
		"odm/etc/ueventd.rc":    "", "more.board/b.rc": "", "more.board/a.rc": "import /system/etc/ueventd.rc",
		"ueventd.rc": "", "vendor/etc/ueventd.rc": "", "vendor/ueventd.rc": "", "odm/ueventd.rc": "",
		"ueventd.board.rc": "", "ueventd.other.rc": "",
	})
	want := "[/system/etc/ueventd.rc /odm/etc/ueventd.rc /more.board/a.rc /more.board/b.rc /ueventd.rc /vendor/etc/ueventd.rc" +
		" /vendor/ueventd.rc /odm/ueventd.rc /ueventd.board.rc]" +
		" [/more.board/a.rc:1: import cycle: /system/etc/ueventd.rc is still being loaded" +
		" /system/etc/ueventd.rc:3: cannot load /absent.rc: no such file or directory]"
	if diff := cmp.Diff(want, fmt.Sprint(c.Files, c.Diagnostics)); diff != "" {
		t.Error(diff)
	}
}

// TestCorpus loads real files. Each line that begins with a slash must become a rule or a diagnostic.
func TestCorpus(t *testing.T) {
	dir := corpus.Path(t, "corpus")
	files, _ := filepath.Glob(dir + "/*/ueventd/*")
	if len(files) < 15 {
		t.Fatalf("only %d files", len(files))
	}
	var mistakes []string
	for _, file := range files {
		raw, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		text, err := textfile.Decode(raw)
		if err != nil {
			t.Fatal(err)
		}
		c := &Config{}
		c.Add(rc.Source{Path: strings.TrimPrefix(file, dir+"/"), Text: text}, env)
		for _, d := range c.Diagnostics {
			mistakes = append(mistakes, fmt.Sprint(d.Position, " ", d.Code))
		}
		if got, want := len(c.DevRules)+len(c.SysRules)+len(c.Diagnostics), strings.Count("\n"+text, "\n/"); got != want {
			t.Errorf("%s: %d rules and diagnostics for %d lines", file, got, want)
		}
	}
	// Four /sys rules lack their attribute, which Android refuses too.
	var want []string
	for _, line := range []int{217, 218, 219, 260} {
		want = append(want, fmt.Sprintf("exynos9820/ueventd/ueventd.rc:%d arguments", line))
	}
	if diff := cmp.Diff(want, mistakes); diff != "" {
		t.Error(diff)
	}
}

func FuzzAdd(f *testing.F) {
	f.Add(everyForm)
	f.Fuzz(func(t *testing.T, text string) {
		c := parse(text)
		for _, s := range c.Subsystems {
			if !strings.HasPrefix(filepath.Clean(s.Dir)+"/", "/dev/") {
				t.Errorf("a section leads to %q", s.Dir)
			}
		}
		for _, h := range c.FirmwareHandlers {
			if len(h.Program.Command) == 0 {
				t.Error("a handler has no program")
			}
		}
	})
}
