package cli

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/deploy/internal/sandbox"
)

func runCommand() *cobra.Command {
	var overlays []string
	options := sandbox.Options{Notify: complain}
	cmd := &cobra.Command{
		Use:   "run [flags] [-- CMD...]",
		Short: "Boot a device in a sandbox and run a command in it",
		Long: `Boot a device in a sandbox. Once its action queue has first run empty, run CMD
in it as root (a shell, if there is no CMD), shut it down, and exit with CMD's
status. The device's console goes to stderr.

The status is 125 if the device does not boot, 126 if CMD cannot be executed,
and 127 if it is not found.`,
		Example: `  initkit run
  initkit run --overlay mydevice -- initkit status
  initkit run --cmdline androidboot.hardware=demo -- getprop ro.hardware`,
		DisableFlagsInUseLine: true,
		Args: func(*cobra.Command, []string) error {
			if options.BootTimeout <= 0 {
				return errors.New("--timeout must be more than 0")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) (err error) {
			options.Command = args
			if options.Root, err = rootfs.Device(overlays); err != nil {
				return exitError{guest.StatusFailed, err}
			}
			status, err := sandbox.Run(options)
			return exitError{status, err}
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.StringArrayVar(&overlays, "overlay", nil, "copy `DIR` over the device's root; may be repeated")
	flags.StringVar(&options.DataDir, "data", "", "keep /data in `DIR`, so that it outlasts the boot")
	flags.StringVar(&options.Cmdline, "cmdline", "", "give the device `TEXT` as its kernel command line")
	flags.DurationVar(&options.BootTimeout, "timeout", time.Minute, "give up if the boot takes longer than this")
	return cmd
}
