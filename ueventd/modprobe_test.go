package ueventd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Nothing here loads a module: that is for the tests on a real kernel.
func TestModprobe(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"modules.dep": "ik_a.ko: ik_b.ko\nik_b.ko:\nik_barred.ko:\n", "modules.alias": "alias ik-* ik_b\n",
		"modules.blocklist": "blocklist ik_barred\n", "list": "# First\r\nik_barred.ko\r\nkernel/ik_b.ko\r\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"-D ik-a", 0, "insmod DIR/ik_b.ko\ninsmod DIR/ik_a.ko\n"},
		{"-Dq -- absent ik-alias", 1, "insmod DIR/ik_b.ko\n"},
		{"absent", 1, "modprobe: absent: no module has that name or alias\n"},
		{"-D -b --all=DIR/list", 0, "modprobe: module ik_barred: it is blocked by DIR/modules.blocklist\ninsmod DIR/ik_b.ko\n"},
		{"-D ik_barred", 0, "insmod DIR/ik_barred.ko\n"},
		{"-D -b ik_barred", 1, "modprobe: module ik_barred: it is blocked by DIR/modules.blocklist\n"},
		{"-l ik-? *red.ko", 0, "ik_a\nik_b\nik_barred\n"},
		{"-l -r", 2, "modprobe: -D, -l and -r do not go together\n" + modprobeUsage},
		{"-n -a ik_a absent", 1, "modprobe: absent: no module has that name or alias\n"},
		{"-nv ik_b", 0, "insmod DIR/ik_b.ko\n"},
		{"-nr ik-alias absent", 1, "modprobe: absent: no module has that name or alias\n"},
		{"--all=DIR/none", 1, "modprobe: cannot read DIR/none: no such file or directory\n"},
		{"-a", 2, "modprobe: name a module\n" + modprobeUsage},
		{"-x ik_a", 2, "modprobe: unknown shorthand flag: 'x' in -x\n" + modprobeUsage},
		{"--help", 0, modprobeUsage},
	} {
		var out strings.Builder
		args := strings.Fields(strings.ReplaceAll("-d DIR "+c.args, "DIR", dir))
		status := (&modprobe{stdout: &out, stderr: &out}).run(args)
		if got := strings.ReplaceAll(out.String(), dir, "DIR"); status != c.status || !strings.HasSuffix(got, c.want) {
			t.Errorf("%s: status %d, and:\n%s", c.args, status, got)
		}
	}
}
