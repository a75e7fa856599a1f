package hostcli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/deploy/internal/sandbox"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
)

// composes reports whether a call has one of the flags of registerParts.
func composes(cmd *cobra.Command) bool {
	return slices.ContainsFunc([]string{"profile", "with", "without", "overlay"}, cmd.Flags().Changed)
}

// open returns the device that --root DIR stands for, and the folders that its files come from: a whole root, or overlays.
func (d *deviceFlags) open(cmd *cobra.Command, dir string) (root devicefs.Root, dirs []string, overlay bool, err error) {
	spec, err := d.spec()
	if err != nil {
		return root, nil, false, err
	}
	if composes(cmd) {
		if dir != "" {
			spec.Overlays = append(spec.Overlays, dir)
		}
		root, err = compose.Configuration(spec)
		return root, spec.Overlays, true, err
	}
	if root, overlay, err = compose.Open(dir, spec); overlay && err == nil {
		cli.Complain(dir + " has no init.rc of its own, so it is taken as an overlay on the stock device")
	}
	return root, []string{dir}, overlay, err
}

// lent reports whether the sandbox adds a file at a path without symlinks.
func lent(name string) bool { return name == layout.BinDir+"/sh" || sandbox.Lends(name) }
