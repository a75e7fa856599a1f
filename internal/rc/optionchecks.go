package rc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/power"
)

// checkArg judges one argument.
type checkArg func(arg string) error

// each applies one check to all arguments.
func each(check checkArg) applyOption {
	return func(p *parser, args []string) error {
		return positional(slices.Repeat([]checkArg{check}, len(args))...)(p, args)
	}
}

// positional applies each check to the argument in its place.
func positional(checks ...checkArg) applyOption {
	return func(_ *parser, args []string) error {
		for i, check := range checks {
			if err := check(args[i]); err != nil {
				return err
			}
		}
		return nil
	}
}

func word(choices ...string) checkArg {
	return func(arg string) error { return oneOf(arg, choices...) }
}

func number(least, most int64) checkArg {
	return func(arg string) error {
		_, err := parseNumber(arg, least, most)
		return err
	}
}

// capabilityNames are in the order of the kernel's numbers.
var capabilityNames = strings.Fields(`CHOWN DAC_OVERRIDE DAC_READ_SEARCH FOWNER FSETID KILL SETGID SETUID SETPCAP
		LINUX_IMMUTABLE NET_BIND_SERVICE NET_BROADCAST NET_ADMIN NET_RAW IPC_LOCK IPC_OWNER SYS_MODULE SYS_RAWIO
		SYS_CHROOT SYS_PTRACE SYS_PACCT SYS_ADMIN SYS_BOOT SYS_NICE SYS_RESOURCE SYS_TIME SYS_TTY_CONFIG MKNOD LEASE
		AUDIT_WRITE AUDIT_CONTROL SETFCAP MAC_OVERRIDE MAC_ADMIN SYSLOG WAKE_ALARM BLOCK_SUSPEND AUDIT_READ PERFMON
		BPF CHECKPOINT_RESTORE`)

func checkCapability(arg string) error {
	if !slices.Contains(capabilityNames, arg) {
		return fmt.Errorf("%q is not a capability; write it in capitals and without CAP_, such as NET_ADMIN", arg)
	}
	return nil
}

func checkLimit(_ *parser, args []string) error {
	_, err := parseLimit(args)
	return err
}

func checkPower(arg string) error {
	_, err := power.Parse(arg)
	return err
}

func checkFile(p *parser, args []string) error {
	path, err := expand.Word(args[0], p.env.Property)
	if err != nil {
		return err
	}
	if !strings.HasPrefix(path, "/") || strings.Contains(path, "../") {
		return fmt.Errorf("%q is not an absolute path without ../", path)
	}
	return oneOf(args[1], "r", "w", "rw")
}
