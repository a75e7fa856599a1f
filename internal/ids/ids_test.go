package ids

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/devicefs"
)

func TestNames(t *testing.T) {
	root := t.TempDir()
	err := errors.Join(
		os.MkdirAll(root+"/vendor/etc", 0o755), os.Mkdir(root+"/etc", 0o755),
		os.WriteFile(root+"/etc/passwd", []byte("www:x:33:34::/:\r\nnobody:x:65534:65534::/:\r\njunk\n"), 0o644),
		os.WriteFile(root+"/vendor/etc/group", []byte("www::35:\nvendor_rfs::2951:"), 0o644),
	)
	if err != nil {
		t.Fatal(err)
	}
	db := Load(devicefs.Dir(root))
	for name, want := range map[string]UID{
		"root": 0, "www": 33, "nobody": 9999, "42": 42, "0x10": 16, "010": 8, "oem_2901": 2901,
		"u0_a12": 10012, "u10_system": 1001000, "u1_i2": 190002, "u0_a1_ext_cache": 40001, "all_a3": 50003,
	} {
		if got, err := db.User(name); got != want || err != nil {
			t.Errorf("user %s is %d, %v; want %d", name, got, err, want)
		}
	}
	for name, want := range map[string]GID{"www": 35, "vendor_rfs": 2951, "net_bt_stack": 3008} {
		if got, err := db.Group(name); got != want || err != nil {
			t.Errorf("group %s is %d, %v; want %d", name, got, err, want)
		}
	}
	for _, name := range []string{"", "-", "junk", "12x", "-1", "4294967295", "oem_1", "u1001_system", "u0_a10000", "vendor_rfs"} {
		if got, err := db.User(name); err == nil {
			t.Errorf("user %q is %d, want an error", name, got)
		}
	}
}

func TestAndroidsTable(t *testing.T) {
	table, err := os.ReadFile(corpus.Path(t, "reference/android-ids.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(table)) {
		if name, want, _ := strings.Cut(strings.TrimSpace(line), "\t"); line[0] != '#' {
			if got, err := (Database{}).User(name); strconv.Itoa(int(got)) != want || err != nil {
				t.Errorf("%s is %d, %v; want %s", name, got, err, want)
			}
		}
	}
}
