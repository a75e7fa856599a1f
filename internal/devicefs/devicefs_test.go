package devicefs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestNoSymlinkLeadsOutOfTheRoot(t *testing.T) {
	outer := t.TempDir()
	dir := filepath.Join(outer, "root")
	must.Do(os.MkdirAll(dir+"/system/etc", 0o755))
	must.Do(os.WriteFile(outer+"/file", []byte("outside"), 0o644))
	must.Do(os.WriteFile(dir+"/file", []byte("top"), 0o644))
	must.Do(os.WriteFile(dir+"/system/etc/file", []byte("inside"), 0o644))
	for name, target := range map[string]string{"etc": "/system/etc", "up": "../..", "host": outer, "loop": "loop", "link": "etc/file"} {
		must.Do(os.Symlink(target, filepath.Join(dir, name)))
	}
	must.Do(os.Symlink(dir, outer+"/alias"))
	for name, want := range map[string]string{
		"/etc/file": "inside", "/etc/../etc/file": "inside", "/up/file": "top", "/../file": "top",
		"/host/file": "no such file", "/loop/file": "form a loop", "/link": "it is a symlink",
		strings.Repeat("/a/..", 1000) + "/file": "file name too long",
	} {
		got, err := Dir(outer + "/alias").Text(name)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %q, want %q", name, got, want)
		}
	}
	if got, err := Dir(dir).LinkedText("/link"); got != "inside" {
		t.Errorf("/link leads to %q, %v", got, err)
	}
}

func TestOnlyACheckoutMayBeGroupWritable(t *testing.T) {
	dir := t.TempDir()
	must.Do(os.WriteFile(dir+"/file", nil, 0o600))
	must.Do(os.Chmod(dir+"/file", 0o664))
	if _, err := Dir(dir).Text("/file"); err == nil {
		t.Error("a device's file was read")
	}
	if _, err := Checkout(dir).Text("/file"); err != nil {
		t.Error(err)
	}
}
