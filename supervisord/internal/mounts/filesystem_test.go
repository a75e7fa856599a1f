package mounts

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestAFileSystemIsNamedAsBlkidNamesIt(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/sbin:/usr/sbin")
	for _, format := range []string{
		"mke2fs -q -t ext4 -L café", "mkfs.f2fs -q -l café", "mkfs.xfs -q -L café", "mkfs.btrfs -q -L café",
		"mkfs.vfat -F 16 -n DISK", "mkfs.vfat -F 32 -n DISK", "mkfs.exfat", "mkswap -L café",
	} {
		t.Run(format, func(t *testing.T) {
			argv := strings.Fields(format)
			if _, err := exec.LookPath(argv[0]); err != nil && os.Getenv("INITKIT_ALL_TOOLS") == "" {
				t.Skipf("it needs %s", argv[0])
			}
			disk := filepath.Join(t.TempDir(), "disk")
			must.Do(os.WriteFile(disk, nil, 0o600))
			must.Do(os.Truncate(disk, 300<<20))
			must.Do(exec.Command(argv[0], append(argv[1:], disk)...).Run())
			ask := func(tag string) string {
				out, _ := exec.Command("blkid", "-p", "-d", "-o", "value", "-s", tag, disk).Output() // It fails for a tag that is absent.
				return strings.TrimSpace(string(out))
			}
			want := fileSystem{kind: ask("TYPE"), uuid: ask("UUID"), label: ask("LABEL")}
			if got := readHead(disk, superblocksEnd).fileSystem(); got != want || got.uuid == "" {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}
