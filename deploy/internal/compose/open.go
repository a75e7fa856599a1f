package compose

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
)

// Open returns the files of the device that a folder stands for, and writes
// nothing. One that has a first rc file is a whole root. Any other is an
// overlay, and is laid over the device of spec.
func Open(dir string, spec Spec) (root devicefs.Root, overlay bool, err error) {
	if info, err := os.Stat(dir); err != nil && !devicefs.Absent(err) {
		return root, false, err
	} else if err != nil || !info.IsDir() {
		return root, false, fmt.Errorf("%s is not a folder; give one that is laid out like the device, with files such as system/etc/init/NAME.rc", dir)
	}
	if root = devicefs.Checkout(dir); root.Exists(rc.FirstFile(root)) {
		return root, false, nil
	}
	if info, err := root.Stat(layout.Init); err == nil && info.IsDir() {
		return root, false, fmt.Errorf("%s is not laid out like a device, whose %s is a program; if %[3]s has the files of the device's root, give --root %[3]s",
			dir, layout.Init, filepath.Join(dir, layout.Init))
	}
	spec.Overlays = append(slices.Clip(spec.Overlays), dir)
	root, err = Configuration(spec)
	return root, true, err
}

// Configuration returns the files of [Device], with empty ones for initkit's programs, which so need not be built.
func Configuration(spec Spec) (devicefs.Root, error) {
	t, err := assemble(spec, func(t rootfs.Tree, _ rootfs.Arch, programs map[string]string) error {
		for place := range programs {
			t.Add(rootfs.Entry{Path: place, Mode: 0o755})
		}
		return nil
	})
	return t.Root(), err
}
