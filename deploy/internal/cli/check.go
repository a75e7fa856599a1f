package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/check"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/rc"
)

// FindDevice returns the device that a call of check is about, or nil if it is about lone files. The root may be empty.
type FindDevice func(cmd *cobra.Command, root string, paths []string) (*check.Device, error)

// CheckCommand returns "initkit check".
func CheckCommand(find FindDevice) *cobra.Command {
	var (
		options check.Options
		root    string
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "check [flags] [PATH...]",
		Short: "Find the mistakes in rc, ueventd, .prop, fstab and property_contexts files",
		Long: `Find the mistakes in rc, ueventd, .prop, fstab and property_contexts files, with
the daemons' own parsers. A folder stands for all such files in it.

With --root, check a whole device or an overlay as it would boot: follow imports,
and look across files for services, programs, users, events and types. On a
device, that is what happens with no arguments.

An error is certain. What a file that is not there could make right is a warning.
The status is 0 with no errors, 1 with errors, and 2 for a wrong call.`,
		Example: `  initkit check camera.rc fstab.board
  initkit check --root mydevice
  initkit check --android --json device/vendor/board`,
		DisableFlagsInUseLine: true,
		Args: func(cmd *cobra.Command, _ []string) error {
			if options.Kind != "" && !slices.Contains(check.Kinds(), options.Kind) {
				return errors.New("--kind must be " + check.KindList + rc.Hint(options.Kind, check.Kinds()))
			}
			if cmd.Flags().Changed("root") && root == "" {
				return errors.New("--root is empty")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			report, err := runCheck(cmd, find, root, paths, options)
			if err != nil {
				return exitError{usageStatus, err}
			}
			if out := cmd.OutOrStdout(); asJSON {
				err = WriteJSON(out, report)
			} else if err = report.Print(out); err == nil {
				_, err = fmt.Fprintln(out, report.Summary())
			}
			if err != nil || report.Count(rc.Error) > 0 {
				return exitError{1, err}
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&root, "root", "", "check the device or the overlay in `DIR`, and each PATH as a part of it")
	flags.StringVar((*string)(&options.Kind), "kind", "", "the files' `KIND`, in place of a guess: "+check.KindList)
	flags.BoolVar(&options.Android, "android", false, "report as errors all that today's Android refuses, for files that must also run there")
	flags.BoolVar(&asJSON, "json", false, "print the files and the findings as JSON")
	Choices(cmd, "kind", check.Kinds()...)
	return cmd
}

func runCheck(cmd *cobra.Command, find FindDevice, root string, paths []string, options check.Options) (check.Report, error) {
	if info, err := os.Stat(root); root != "" && (err != nil || !info.IsDir()) {
		return check.Report{}, fmt.Errorf("--root %s is not a folder; give one that is laid out like the device, or name files without --root", root)
	}
	device, err := find(cmd, root, paths)
	switch {
	case err != nil:
		return check.Report{}, err
	case device == nil && len(paths) == 0:
		return check.Report{}, errors.New("name a file or a folder to check, or give --root DIR")
	case device == nil:
		return check.Files(paths, options)
	case !device.Root.Exists(rc.FirstFile(device.Root)):
		Complain(root + " has no first rc file, so it is taken as a part of a device")
		if len(paths) == 0 && root != "" {
			paths = []string{root}
		}
	}
	report, err := check.Tree(*device, paths, options)
	if err == nil && root != "" && len(report.Files) == 0 {
		Complain("no file of " + root + " lies where a device keeps its configuration; without --root, each is checked wherever it lies")
	}
	return report, err
}

// thisDevice is the FindDevice of a device, which cannot compose another.
func thisDevice(_ *cobra.Command, root string, paths []string) (*check.Device, error) {
	if root == "" && len(paths) > 0 {
		return nil, nil
	}
	root = cmp.Or(root, "/")
	return &check.Device{Root: devicefs.Dir(root), Dirs: []string{root}}, nil
}
