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
			return &check.Device{Root: devicefs.Checkout(dir), Dirs: []string{dir}, Own: compose.Programs()}, nil
		}
		root, overlays, err := device.open(cmd, dir)
		if overlays == nil && dir != "" {
			return &check.Device{Root: root, Dirs: []string{dir}, Own: compose.Programs()}, err
		}
		return new(composed(root, overlays)), err
	})
	device.registerParts(cmd)
	return cmd
}

func composed(root devicefs.Root, overlays []string) check.Device {
	return check.Device{Root: root, Dirs: overlays, Own: compose.Programs(), Lent: lent}
}

// checkImage prints the findings in a device that is about to be written, and fails if one is an error.
func checkImage(tree rootfs.Tree, spec compose.Spec) error {
	report, err := check.Tree(composed(tree.Root(), spec.Overlays), nil, check.Options{})
	if err == nil {
		err = report.Print(os.Stderr)
	}
	if err == nil && report.Count(rc.Error) > 0 {
		err = fmt.Errorf("%s, so no image is written; mend the errors, or add --no-check", report.Summary())
	}
	return err
}
