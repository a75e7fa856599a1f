package hostcli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/host"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/deploy/internal/sandbox"
	"github.com/initkit/initkit/deploy/internal/vm"
	"github.com/initkit/initkit/internal/rc"
)

// vmFlags are the flags that put QEMU in place of the sandbox.
type vmFlags struct {
	on     bool
	kernel string
	accel  string
	qemu   []string
}

// starter returns what boots the device, and completes its modules.
func (f vmFlags) starter(spec *compose.Spec) (host.Start, error) {
	accel := vm.Accel(f.accel)
	switch {
	case accel != vm.Auto && accel != vm.KVM && accel != vm.TCG:
		return nil, errors.New("--accel must be auto, kvm or tcg")
	case !f.on && (f.kernel != "" || f.qemu != nil || accel != vm.Auto || spec.Modules.Dir != "" || spec.Arch != rootfs.Native):
		return nil, errors.New("--kernel, --qemu, --accel, --modules and --arch need --vm")
	case !f.on:
		return sandbox.Start, nil
	case f.kernel == "":
		return nil, errors.New("--vm needs --kernel FILE")
	}
	spec.Modules.Welcome = vm.Drivers
	machine := vm.Machine{Arch: spec.Arch, Kernel: f.kernel, Accel: accel}
	for _, text := range f.qemu {
		for s := range rc.Statements(text) {
			if s.Problem != "" {
				return nil, fmt.Errorf("--qemu: %s", s.Problem)
			}
			machine.Args = append(machine.Args, s.Words...)
		}
	}
	return machine.Start, nil
}

func runCommand() *cobra.Command {
	var (
		device  deviceFlags
		machine vmFlags
		spec    compose.Spec
		start   host.Start
	)
	options := host.Options{Notify: cli.Complain}
	cmd := &cobra.Command{
		Use:   "run [flags] [-- CMD...]",
		Short: "Boot a device in a sandbox or in QEMU, and run a command in it",
		Long: `Boot a device in a sandbox, or with --vm in QEMU. Once its action queue has first
run empty, run CMD in it as root (a shell, if there is no CMD), shut it down,
and exit with CMD's status. The device's console goes to stderr.

The status is 125 if the device does not boot, 126 if CMD cannot be executed,
and 127 if it is not found.`,
		Example: `  initkit run
  initkit run --overlay mydevice -- initkit status
  initkit run --cmdline androidboot.hardware=demo -- getprop ro.hardware
  initkit run --vm --kernel /boot/vmlinuz-RELEASE --modules /lib/modules/RELEASE --profile device`,
		DisableFlagsInUseLine: true,
		Args: func(*cobra.Command, []string) (err error) {
			if options.BootTimeout <= 0 {
				return errors.New("--timeout must be more than 0")
			}
			if spec, err = device.spec(); err == nil {
				start, err = machine.starter(&spec)
			}
			return err
		},
		RunE: func(_ *cobra.Command, args []string) (err error) {
			options.Command = args
			if options.Root, err = compose.Device(spec); err != nil {
				return cli.Exit(guest.StatusFailed, err)
			}
			warnOfModes(options.Root)
			return cli.Exit(host.Run(options, start))
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	device.register(cmd)
	flags.StringVar(&options.Data, "data", "", "keep /data in `DIR`, so that it outlasts the boot; with --vm, also an ext4 FILE.img")
	flags.StringVar(&options.Cmdline, "cmdline", "", "give the device `TEXT` as its kernel command line")
	flags.DurationVar(&options.BootTimeout, "timeout", time.Minute, "give up if the boot takes longer than this")
	flags.BoolVar(&machine.on, "vm", false, "boot a real kernel in QEMU")
	flags.StringVar(&machine.kernel, "kernel", "", "the kernel `FILE` for --vm")
	flags.StringVar(&machine.accel, "accel", string(vm.Auto), "`HOW` QEMU runs: kvm, tcg to emulate, or auto for kvm if that works")
	cli.Choices(cmd, "accel", vm.Auto, vm.KVM, vm.TCG)
	flags.StringArrayVar(&machine.qemu, "qemu", nil, "more `ARGUMENTS` for QEMU, such as \"-m 256\"; may be repeated")
	return cmd
}
