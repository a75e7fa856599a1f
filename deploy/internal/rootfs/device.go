package rootfs

import (
	_ "embed"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"

	"github.com/initkit/initkit/internal/layout"
)

//go:embed init.rc
var stockRC string

// MultiCall is the device's path of the binary that holds the daemons.
const MultiCall = layout.BinDir + "/initkit"

// programs maps what make builds to its place on the device, and to its other
// names. The small tools are apart from the daemons because a program that
// links gRPC takes several times as long to start.
var programs = []struct {
	built, path string
	links       []string
}{
	{"init", layout.Init, nil},
	{"multicall", MultiCall, []string{"propd", "supervisord", "watchprops"}},
	{"toolbox", layout.BinDir + "/toolbox", []string{"getprop", "setprop", "start", "stop", "reboot"}},
}

// Device returns the stock device with the overlays copied over it in order.
// The programs come from lib/initkit, beside the folder of this command.
func Device(overlays []string) (Tree, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	lib := filepath.Join(filepath.Dir(self), "..", "lib", "initkit", runtime.GOARCH)

	t := Tree{}
	for _, dir := range []string{"/dev", "/proc", "/sys", "/data", "/mnt", "/run", "/etc", "/system/etc/init"} {
		t.Dir(dir, 0o755)
	}
	t.Dir("/tmp", fs.ModeSticky|0o777)
	t.File("/system/etc/init/hw/init.rc", stockRC)
	for _, p := range programs {
		source := filepath.Join(lib, p.built)
		if _, err := os.Stat(source); err != nil {
			return nil, fmt.Errorf("a program of the device is missing: %w; run make, and keep its bin and lib folders together", err)
		}
		t.Add(Entry{Path: p.path, Mode: 0o755, Source: source})
		for _, name := range p.links {
			t.Symlink(path.Join(layout.BinDir, name), path.Base(p.path))
		}
	}
	for _, dir := range overlays {
		if err := t.Overlay(dir); err != nil {
			return nil, err
		}
	}
	return t, nil
}
