package kmod

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/sys/unix"
)

func device(t *testing.T, files map[string]string) string {
	t.Helper()
	tree, root := fstest.MapFS{}, t.TempDir()
	for name, text := range files {
		tree[name] = &fstest.MapFile{Data: []byte(text)}
	}
	if err := os.CopyFS(root, tree); err != nil {
		t.Fatal(err)
	}
	return root
}

func TestResolve(t *testing.T) {
	dir := device(t, map[string]string{
		"modules.dep": `kernel/fs/ext4.ko.xz: kernel/jbd2.ko.zst kernel/crc-16.ko.gz
kernel/jbd2.ko.zst:
kernel/crc-16.ko.gz:
crc_a.ko:
crc_b.ko:
after.ko: kernel/fs/ext4.ko.xz kernel/jbd2.ko.zst kernel/crc-16.ko.gz
barred.ko:
needs_barred.ko: barred.ko crc_a.ko
shy.ko:
broken.ko: gone.ko
`,
		"modules.alias": `# Aliases
alias fs-ext4 ext4
alias crc32c crc_b
alias crc32c crc_a
alias usb:v1d0[0-2]* crc_a
alias usb*:v1* crc_b
alias of:N*Ca b/c crc_a
alias pci:1 shy
alias pci:2 barred
alias pci:2 crc_a
alias pci:3 crc_a
alias pci:3 broken
`,
		"modules.softdep":   "softdep ext4 pre: crc32c absent post: after\nsoftdep jbd2 crc_a\n",
		"modules.blocklist": "blocklist barred\nblacklist shy\n",
		"modules.builtin":   "kernel/drivers/virtio-pci.ko\n",
	})
	tables := Read(dir)
	if tables.Problems != nil {
		t.Error(tables.Problems)
	}
	const ext4 = "kernel/crc-16.ko.gz kernel/jbd2.ko.zst crc_a.ko crc_b.ko kernel/fs/ext4.ko.xz after.ko"
	for request, want := range map[string]string{
		"ext4": ext4, "fs-ext4": ext4, "fs_ext4": ext4, "/any/ext4.ko": ext4,
		"crc_16": "kernel/crc-16.ko.gz", "crc-16": "kernel/crc-16.ko.gz",
		"usb:v1d01":    "crc_a.ko crc_b.ko",
		"usb:v1d03":    "crc_b.ko",
		"of:N/Ca b/c":  "crc_a.ko",
		"virtio_pci":   "",
		"shy":          "shy.ko",
		"pci:2":        "crc_a.ko",
		"pci:3":        "crc_a.ko module broken needs gone, which modules.dep does not list",
		"pci:1":        "module shy: it is blocked by modules.blocklist",
		"needs_barred": "module barred: it is blocked by modules.blocklist",
		"broken":       "module broken needs gone, which modules.dep does not list",
		"usb:x/ext4":   "usb:x/ext4: no module has that name or alias",
	} {
		modules, err := tables.Resolve(request)
		var got []string
		for _, m := range modules {
			got = append(got, m.Path)
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if got := strings.ReplaceAll(strings.Join(got, " "), dir+"/", ""); got != want {
			t.Errorf("%s: got %q, want %q", request, got, want)
		}
	}
}

func TestBadTablesAreNamed(t *testing.T) {
	dir := device(t, map[string]string{"modules.dep": "a.ko\n", "modules.options": "\noption a b\noptions\n", "modules.alias/x": ""})
	tables := Read(dir)
	_, err := tables.Resolve("a")
	want := `DIR/modules.dep:1: expected PATH: [DEPENDENCY...]
cannot read DIR/modules.alias: it is not a regular file of at most 16777216 bytes
DIR/modules.options:2: unknown keyword "option"
DIR/modules.options:3: "options" needs a module's name after it
a: no module has that name or alias: no modules.dep lists any in DIR; run depmod`
	if diff := cmp.Diff(want, strings.ReplaceAll(errors.Join(append(tables.Problems, err)...).Error(), dir, "DIR")); diff != "" {
		t.Error(diff)
	}
}

func TestLoad(t *testing.T) {
	root := device(t, map[string]string{
		"proc/sys/kernel/osrelease":          "6.1\n",
		"proc/cmdline":                       `root=/dev/a.b top.k="x y" "low.q=1 2" modprobe.blacklist=x,shy -- top.no=1` + "\n",
		"sys/module/live/initstate":          "live\n",
		"lib/modules/6.1/modules.dep":        "top.ko: low.ko raced.ko live.ko\nlow.ko:\nlive.ko:\nraced.ko:\nbad.ko:\nsad.ko: bad.ko\nshy.ko:\n",
		"vendor/lib/modules/modules.dep":     "\ufeff/vendor/lib/modules/low.ko:\r\n",
		"vendor/lib/modules/modules.options": "options top  a=1\\\n\tb=2\n",
		"lib/modprobe.d/x.conf":              "options top hidden=1\n",
		"etc/modprobe.d/x.conf":              "options top c=3\nsoftdep top pre: bad\nalias hw shy\nalias my-low low\noptions my-low by=alias\n",
	})
	tables := ReadDevice(root)
	var calls []string
	insert := func(path, options string, _ bool) error {
		calls = append(calls, strings.TrimPrefix(path, root)+" "+options)
		return map[Name]error{"raced": unix.EEXIST, "bad": unix.ENODEV}[NameOf(path)]
	}
	loaded, err := tables.load(t.Context(), "top", []string{"last=1"}, insert)
	if diff := cmp.Diff([]string{
		"/lib/modules/6.1/raced.ko ", `/vendor/lib/modules/low.ko "q=1 2"`, "/lib/modules/6.1/bad.ko ",
		`/lib/modules/6.1/top.ko a=1 b=2 c=3 k="x y" last=1`,
	}, calls); diff != "" || err != nil || fmt.Sprint(loaded) != "[low top]" {
		t.Errorf("loaded %v, %v; %s", loaded, err, diff)
	}
	calls = nil
	if _, err := tables.load(t.Context(), "my-low", nil, insert); err != nil || fmt.Sprint(calls) != `[/vendor/lib/modules/low.ko "q=1 2" by=alias]` {
		t.Errorf("by an alias that has options: %v, %v", calls, err)
	}
	if loaded, err := tables.load(t.Context(), "sad", nil, insert); loaded != nil || fmt.Sprint(err) != "module sad needs bad: no such device" {
		t.Errorf("with a dependency that fails: %v, %v", loaded, err)
	}
	if _, err := tables.load(t.Context(), "hw", nil, insert); !errors.Is(err, ErrBlocked) {
		t.Errorf("blocked on the command line: %v", err)
	}
}

func TestOptionsFromAProgram(t *testing.T) {
	if os.Getgid() != 0 {
		t.Skip("the program runs in group 0")
	}
	dir := device(t, map[string]string{"modules.dep": "m.ko:\n", "modules.options": `dyn_options m root "/bin/echo a=1"`})
	var got string
	_, err := Read(dir).load(t.Context(), "m", nil, func(_, options string, _ bool) error { got = options; return nil })
	if got != "a=1" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestUnpack(t *testing.T) {
	plain := "\x7fELF" + strings.Repeat("module", 1000)
	for format, pack := range map[compression]func(io.Writer) (io.WriteCloser, error){
		"gzip": func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
		"xz":   func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
		"zstd": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) },
	} {
		var packed, out bytes.Buffer
		w, err := pack(&packed)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(w, plain); errors.Join(err, w.Close()) != nil {
			t.Fatal(err)
		}
		whole := bytes.NewReader(packed.Bytes())
		if found := compressionOf(whole); found != format {
			t.Errorf("%s was taken for %q", format, found)
		}
		if err := format.unpack(&out, whole); err != nil || out.String() != plain {
			t.Errorf("%s: got %d bytes, %v", format, out.Len(), err)
		}
		if format.unpack(io.Discard, bytes.NewReader(packed.Bytes()[:packed.Len()/2])) == nil {
			t.Errorf("half a %s file was accepted", format)
		}
	}
	if found := compressionOf(strings.NewReader(plain)); found != "" {
		t.Errorf("a plain module was taken for %q", found)
	}
}
