package hostcli

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/check"
	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
)

// checkCommand adds to a device's own the laying of an overlay over the stock device.
func checkCommand() *cobra.Command {
	device := deviceFlags{arch: string(rootfs.Native)}
	cmd := cli.CheckCommand(func(cmd *cobra.Command, dir string, _ []string) (*check.Device, error) {
		if dir == "" && !composes(cmd) {
			return nil, nil
		}
		// No overlay has a folder in the place of PID 1, but a collection of files by kind may.
		if info, err := os.Stat(filepath.Join(dir, layout.Init)); err == nil && info.IsDir() && !composes(cmd) {
			return new(toCheck(devicefs.Checkout(dir), []string{dir}, false)), nil
		}
		root, dirs, overlay, err := device.open(cmd, dir)
		return new(toCheck(root, dirs, overlay)), err
	})
	device.registerParts(cmd)
	return cmd
}

func toCheck(root devicefs.Root, dirs []string, overlay bool) check.Device {
	return check.Device{Root: root, Dirs: dirs, Own: compose.Programs(), Lent: func(name string) bool { return overlay && lent(name) }}
}

// checkImage prints the findings in a device that is about to be written, and fails if one is an error.
func checkImage(tree rootfs.Tree, spec compose.Spec) error {
	report, err := check.Tree(toCheck(tree.Root(), spec.Overlays, true), nil, check.Options{})
	if err == nil {
		err = report.Print(os.Stderr)
	}
	if err == nil && report.Count(rc.Error) > 0 {
		err = fmt.Errorf("%s, so no image is written; mend the errors, or add --no-check", report.Summary())
	}
	return err
}
