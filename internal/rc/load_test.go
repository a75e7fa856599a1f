package rc

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/devicefs"
)

func tree(t *testing.T, files map[string]string) string {
	t.Helper()
	root := t.TempDir()
	for name, text := range files {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func expectLoad(t *testing.T, config *Config, order string, diagnostics ...string) {
	t.Helper()
	var paths, got []string
	for _, source := range config.Sources {
		paths = append(paths, source.Path)
	}
	if !slices.Equal(paths, strings.Fields(order)) {
		t.Errorf("loaded %v, want %s", paths, order)
	}
	for _, d := range config.Diagnostics {
		got = append(got, d.String())
	}
	if diff := cmp.Diff(diagnostics, got); diff != "" {
		t.Errorf("diagnostics (-want +got):\n%s", diff)
	}
}

func TestLoadOrder(t *testing.T) {
	root := tree(t, map[string]string{
		stockFile: "import /a.${ro.hardware}.rc\nimport dir\nimport /vendor/etc/init/early.rc\non late-init\n rm x",
		"/a.x.rc": "import /deep.rc", "/deep.rc": "", "/dir/Z": "", "/dir/a.bak": "", "/dir/sub/no.rc": "", "/init.x.rc": "",
		"/vendor/etc/init/early.rc": "", "/vendor/etc/init/v.rc": "", "/system/etc/init/s.rc": "", "/product/etc/init/p.rc": "",
	})
	expectLoad(t, Load(devicefs.Dir(root), withProperties(map[string]string{"ro.hardware": "x"})), stockFile+
		" /a.x.rc /deep.rc /dir/Z /dir/a.bak /vendor/etc/init/early.rc /system/etc/init/s.rc /vendor/etc/init/v.rc /product/etc/init/p.rc")
	expectLoad(t, Load(devicefs.Dir(root), withProperties(map[string]string{"ro.boot.init_rc": "/a.x.rc"})), "/a.x.rc /deep.rc")
}

func TestAnOldRootFileReplacesTheStockOneAndBringsItsHardwareFile(t *testing.T) {
	env := withProperties(map[string]string{"ro.hardware": "x"})
	for _, text := range []string{"", "import /init.x.rc"} {
		expectLoad(t, Load(devicefs.Dir(tree(t, map[string]string{stockFile: "", rootFile: text, "/init.x.rc": ""})), env), "/init.rc /init.x.rc")
	}
}

func TestFilesThatCannotBeLoaded(t *testing.T) {
	root := tree(t, map[string]string{
		rootFile: "import /absent\nimport /a\nimport /a\nimport /open\nimport /link", "/a": "import /init.rc", "/open": "",
	})
	if err := errors.Join(os.Chmod(root+"/open", 0o664), os.Symlink("a", root+"/link")); err != nil {
		t.Fatal(err)
	}
	expectLoad(t, Load(devicefs.Dir(root), withProperties(nil)), "/init.rc /a",
		"/init.rc:1: cannot load /absent: no such file or directory",
		"/a:1: import cycle: /init.rc is still being loaded",
		"/init.rc:3: /a is loaded already",
		"/init.rc:4: cannot load /open: its group or others may write to it; run chmod go-w on it",
		"/init.rc:5: cannot load /link: it is a symlink; put the file itself there")
}

func TestImportDepthIsBounded(t *testing.T) {
	files := map[string]string{rootFile: "import /1"}
	for n := 1; n < 2*maxImportDepth; n++ {
		files[fmt.Sprint(n)] = fmt.Sprint("import /", n+1)
	}
	config := Load(devicefs.Dir(tree(t, files)), withProperties(nil))
	if len(config.Sources) != 1+maxImportDepth || len(config.Diagnostics) != 1 {
		t.Errorf("%d files were loaded: %v", len(config.Sources), config.Diagnostics)
	}
}

func TestTheFirstDefinitionWinsUnlessOverridden(t *testing.T) {
	var config Config
	config.Add(Source{"f", "service a /1\nservice b /2\nservice b /3\nservice a /4\n override"}, withProperties(nil))
	if s := config.Services; len(s) != 2 || s[0].Command[0] != "/2" || s[1].Command[0] != "/4" {
		t.Errorf("the services are %v", s)
	}
	expectLoad(t, &config, "f", `f:3: service b is already defined at f:2; this one is left out, unless it gets "override"`)
}
