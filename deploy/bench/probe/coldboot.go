package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/proto/sysprop"
)

// manager is a program that handles the devices that are present.
type manager struct {
	run func() error
	// proof is a file that it makes.
	proof string
	// without is a folder that is removed first.
	without string
}

var managers = map[string]manager{
	"":                    {run: ueventd, proof: "/dev/full"},
	"udevd":               {run: udevd, proof: "/dev/char/1:7"},
	"udevd without rules": {run: udevd, proof: "/dev/char/1:7", without: "/etc/udev/rules.d"},
	"mdev":                {run: func() error { return command("sh", "-c", "mdev -s").Run() }, proof: "/dev/full"},
}

// coldboot measures the time from a manager's launch until it has handled every device.
func coldboot(j job) (figure.Report, error) {
	if err := requireSmallMachine(); err != nil {
		return nil, err
	}
	m := managers[j.peer]
	for _, path := range []string{m.proof, m.without} {
		if err := os.RemoveAll(path); err != nil {
			return nil, err
		}
	}
	began := time.Now()
	err := m.run()
	took := time.Since(began)
	if err == nil {
		_, err = os.Lstat(m.proof)
	}
	return figure.Report{figure.Time: took.Seconds()}, err
}

func ueventd() error {
	area, err := sysprop.Open(sysprop.Dir)
	if err == nil {
		err = command(layout.BinDir + "/ueventd").Start()
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_, err = area.Wait(ctx, "ro.cold_boot_done", func(string) bool { return true })
	return err
}

func udevd() error {
	for _, cmd := range []*exec.Cmd{
		// The device lacks Debian's groups, and each miss would be logged.
		command("systemd-udevd", "--daemon", "--resolve-names=never"),
		command("udevadm", "trigger", "--action=add"),
		command("udevadm", "settle"),
	} {
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("%s: %w", cmd, err)
		}
	}
	return nil
}
