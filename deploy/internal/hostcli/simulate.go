package hostcli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/deploy/internal/simview"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/simulation"
	"github.com/initkit/initkit/propd"
	"github.com/initkit/initkit/supervisord/simulate"
)

// announcements are what the optional daemons set on any machine.
var announcements = map[string]simulation.Set{
	layout.BinDir + "/ueventd": {Name: "ro.cold_boot_done", Value: "true"},
	layout.BinDir + "/logd":    {Name: "logd.ready", Value: "true"},
	layout.BinDir + "/lmkd":    {Name: "sys.lmk.reportkills", Value: "1"},
}

func simulateCommand() *cobra.Command {
	var (
		device       = deviceFlags{arch: string(rootfs.Native)}
		dir, cmdline string
		asJSON       bool
	)
	plan := simulation.Plan{Announcements: announcements}
	cmd := &cobra.Command{
		Use:   "simulate --root DIR [--cmdline TEXT] [STEP...]",
		Short: "Show a boot without booting, and then what would happen if",
		Long: `Show a device's boot, in order, as its daemons would carry it out. Nothing is
written and nothing is started. Then take each STEP in turn: --set, --kill,
--trigger or --wait.

DIR is a whole root if it has /init.rc or /system/etc/init/hw/init.rc. Any other
is laid over the stock device, as by "initkit run --overlay DIR". So is each,
with --profile, --with, --without or --overlay.

The status is 1 if the device ends up waiting forever, in a loop, or taken down
by a service, or if a step cannot be taken.`,
		Example: `  initkit simulate --root mydevice
  initkit simulate --root mydevice --cmdline androidboot.mode=charger
  initkit simulate --root mydevice --set sys.usb.config=adb --kill zygote --wait 1m
  initkit simulate --root mydevice --profile device --json`,
		DisableFlagsInUseLine: true,
		Args: func(cmd *cobra.Command, args []string) error {
			if dir == "" && !composes(cmd) {
				return errors.New("--root DIR is missing")
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			root, _, overlay, err := device.open(cmd, dir)
			if err != nil {
				return cli.Exit(2, err)
			}
			plan.Root = root
			plan.HasProgram = func(name string) bool { return hasProgram(root, name, overlay) }
			plan.Properties = func(report func(error)) simulation.Properties { return propd.Rehearse(plan.Root, cmdline, report) }
			report := simulate.Run(plan)
			if err := writeReport(cmd.OutOrStdout(), report, asJSON); err != nil {
				return err
			}
			warnOfUnloaded(dir, plan.Root, report.Files)
			if report.Failed() {
				return cli.Exit(1, nil)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&dir, "root", "", "the device's files are in `DIR`")
	flags.StringVar(&cmdline, "cmdline", "", "give the device `TEXT` as its kernel command line")
	registerSteps(flags, &plan.Steps)
	flags.BoolVar(&plan.SkipWaits, "skip-waits", false, "assume that something sets each property that the queue would wait for forever")
	flags.BoolVar(&plan.RequirePrograms, "require-programs", false, "let a program that the device lacks fail to start")
	flags.BoolVar(&asJSON, "json", false, "print the report as JSON")
	device.registerParts(cmd)
	return cmd
}

// hasProgram counts, for an overlay, the programs that the sandbox would add.
func hasProgram(root devicefs.Root, name string, overlay bool) bool {
	_, err := root.Stat(name)
	if !devicefs.Absent(err) {
		return true
	}
	resolved, _ := root.Resolve(name) // Stat has found no loop.
	return overlay && lent(resolved)
}

func writeReport(out io.Writer, report simulation.Report, asJSON bool) error {
	if !asJSON {
		return simview.Write(out, report)
	}
	return cli.WriteJSON(out, report)
}
