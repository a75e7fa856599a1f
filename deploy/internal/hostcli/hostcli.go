// Package hostcli is the initkit command as it is on a build machine. Its
// subcommands are apart so that their libraries stay off the device.
package hostcli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/deploy/internal/profile"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// Main runs the command, and returns its exit status.
func Main(args []string) int { return cli.Execute(args, commands()...) }

func commands() []*cobra.Command {
	return []*cobra.Command{
		runCommand(),
		imageCommand(),
		checkCommand(),
		simulateCommand(),
	}
}

// deviceFlags are the flags that say what a device is made of.
type deviceFlags struct {
	profile, arch           string
	with, without, overlays []string
	modules                 compose.Modules
}

// registerParts adds the flags that choose the device's files.
func (d *deviceFlags) registerParts(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&d.profile, "profile", profile.Default, "start from this `PROFILE`: minimal, container, device, or a file")
	flags.StringSliceVar(&d.with, "with", nil, "add these `DAEMONS`: ueventd, watchdogd, healthd, lmkd, logd")
	flags.StringSliceVar(&d.without, "without", nil, "leave these `DAEMONS` out")
	flags.StringArrayVar(&d.overlays, "overlay", nil, "copy `DIR` over the device's root; may be repeated")
	cli.Choices(cmd, "profile", "minimal", "container", "device")
	cli.Choices(cmd, "with", layout.OptionalDaemons...)
	cli.Choices(cmd, "without", layout.OptionalDaemons...)
}

func (d *deviceFlags) register(cmd *cobra.Command) {
	d.registerParts(cmd)
	flags := cmd.Flags()
	flags.StringVar(&d.arch, "arch", string(rootfs.Native), "the device's `ARCH`: amd64, arm64, arm or riscv64")
	flags.StringVar(&d.modules.Dir, "modules", "", "take kernel modules from `DIR`, such as /lib/modules/RELEASE")
	flags.StringSliceVar(&d.modules.Names, "module", nil, "the `NAMES` of the modules to take, with what they need")
	cli.Choices(cmd, "arch", rootfs.AMD64, rootfs.ARM64, rootfs.ARM, rootfs.RISCV64)
}

func (d *deviceFlags) spec() (spec compose.Spec, err error) {
	if spec.Modules = d.modules; d.modules.Dir == "" && len(d.modules.Names) > 0 {
		return spec, errors.New("--module needs --modules")
	}
	if spec.Arch, err = rootfs.ParseArch(d.arch); err != nil {
		return spec, fmt.Errorf("--arch: %w", err)
	}
	if spec.Profile, err = profile.Load(d.profile); err != nil {
		return spec, err
	}
	if err := spec.With(d.with); err != nil {
		return spec, fmt.Errorf("--with: %w", err)
	}
	if err := spec.Without(d.without); err != nil {
		return spec, fmt.Errorf("--without: %w", err)
	}
	spec.Overlays = append(spec.Overlays, d.overlays...)
	return spec, nil
}
