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

// open returns the device that --root DIR stands for, and its overlays. A whole root has none.
func (d *deviceFlags) open(cmd *cobra.Command, dir string) (root devicefs.Root, overlays []string, err error) {
	spec, err := d.spec()
	if err != nil {
		return root, nil, err
	}
	if composes(cmd) {
		if dir != "" {
			spec.Overlays = append(spec.Overlays, dir)
		}
		root, err = compose.Configuration(spec)
		return root, spec.Overlays, err
	}
	root, overlay, err := compose.Open(dir, spec)
	if overlay {
		overlays = []string{dir}
		cli.Complain(dir + " has no init.rc of its own, so it is taken as an overlay on the stock device")
	}
	return root, overlays, err
}

// lent reports whether the sandbox adds a file at a path without symlinks.
func lent(name string) bool { return name == layout.BinDir+"/sh" || sandbox.Lends(name) }
