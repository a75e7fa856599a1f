package rc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/proto/sysprop"
)

// number stores an option's one argument in the field that place returns.
func number[T int | int64](least, most int64, place func(*Service) **T) applyOption {
	return func(p *parser, args []string) error {
		n, err := parseNumber(args[0], least, most)
		if err == nil {
			*place(p.service) = new(T(n))
		}
		return err
	}
}

var (
	setPriority       = number(-20, 19, func(s *Service) **int { return &s.Priority })
	setOOMScoreAdjust = number(-1000, 1000, func(s *Service) **int { return &s.OOMScoreAdjust })
	setMemory         = number(0, math.MaxInt64, func(s *Service) **int64 { return &s.Resources.Memory })
	setMemoryPercent  = number(0, math.MaxInt32, func(s *Service) **int64 { return &s.Resources.MemoryPercent })
	setSoftMemory     = number(0, math.MaxInt64, func(s *Service) **int64 { return &s.Resources.SoftMemory })
	setSwappiness     = number(0, math.MaxInt32, func(s *Service) **int64 { return &s.Resources.Swappiness })
	setCPUPercent     = number(1, 1_000_000, func(s *Service) **int64 { return &s.Resources.CPUPercent })
	setTasks          = number(1, 4<<20, func(s *Service) **int64 { return &s.Resources.Tasks })
)

func setMemoryProperty(p *parser, args []string) error {
	err := sysprop.Validate(args[0], "")
	if err == nil {
		p.service.Resources.MemoryProperty = args[0]
	}
	return err
}

// capabilityNames are in the order of the kernel's numbers.
var capabilityNames = strings.Fields(`CHOWN DAC_OVERRIDE DAC_READ_SEARCH FOWNER FSETID KILL SETGID SETUID SETPCAP
	LINUX_IMMUTABLE NET_BIND_SERVICE NET_BROADCAST NET_ADMIN NET_RAW IPC_LOCK IPC_OWNER SYS_MODULE SYS_RAWIO
	SYS_CHROOT SYS_PTRACE SYS_PACCT SYS_ADMIN SYS_BOOT SYS_NICE SYS_RESOURCE SYS_TIME SYS_TTY_CONFIG MKNOD LEASE
	AUDIT_WRITE AUDIT_CONTROL SETFCAP MAC_OVERRIDE MAC_ADMIN SYSLOG WAKE_ALARM BLOCK_SUSPEND AUDIT_READ PERFMON
	BPF CHECKPOINT_RESTORE`)

func setCapabilities(p *parser, args []string) error {
	var set Capabilities
	for _, name := range args {
		n := slices.Index(capabilityNames, name)
		if n < 0 {
			return fmt.Errorf("%q is not a capability%s", name, cmp.Or(Hint(name, capabilityNames), "; write it in capitals and without CAP_, such as NET_ADMIN"))
		}
		set |= 1 << n
	}
	p.service.Capabilities = &set
	return nil
}

func setLabel(p *parser, args []string) error {
	p.service.Label = args[0]
	return nil
}

func setNamespaces(p *parser, args []string) error {
	for _, kind := range args {
		if err := oneOf(kind, "pid", "mnt"); err != nil {
			return err
		}
		p.service.Namespaces.Mount = true
		p.service.Namespaces.PID = p.service.Namespaces.PID || kind == "pid"
	}
	return nil
}

func enterNamespace(p *parser, args []string) error {
	if p.service.Namespaces.Net != "" {
		return errorf(CodeDuplicate, "the service already enters %s", p.service.Namespaces.Net)
	}
	p.service.Namespaces.Net = args[1]
	return cmp.Or(oneOf(args[0], "net"), checkAbsolute(args[1]))
}

func checkAbsolute(name string) error {
	if !path.IsAbs(name) {
		return fmt.Errorf("%q is not an absolute path", name)
	}
	return nil
}

func setWorkingDir(p *parser, args []string) error {
	err := checkAbsolute(args[0])
	if err == nil {
		p.service.WorkingDir = args[0]
	}
	return err
}

func addRlimit(p *parser, args []string) error {
	limit, err := parseLimit(args)
	if err == nil {
		p.service.Rlimits = append(p.service.Rlimits, limit)
	}
	return err
}

func setIOPriority(p *parser, args []string) error {
	classes := []string{"rt", "be", "idle"} // The kernel counts them from 1.
	level, err := parseNumber(args[1], 0, 7)
	if err = cmp.Or(oneOf(args[0], classes...), err); err == nil {
		p.service.IOPriority = &IOPriority{slices.Index(classes, args[0]) + 1, int(level)}
	}
	return err
}

func setPIDFiles(p *parser, args []string) error {
	p.service.PIDFiles = args
	return nil
}

func addTaskProfiles(p *parser, args []string) error {
	p.service.TaskProfiles = append(p.service.TaskProfiles, args...)
	return nil
}

var errTwoOutputs = errors.New("a service has console or stdio_to_kmsg, not both")

func setConsole(p *parser, args []string) error {
	if p.service.StdioToKmsg {
		return errTwoOutputs
	}
	name := cmp.Or(strings.Join(args, ""), p.env.Property("ro.boot.console"), "console")
	p.service.Console = "/dev/" + strings.TrimPrefix(name, "/dev/")
	return nil
}

func setStdioToKmsg(p *parser, _ []string) error {
	if p.service.Console != "" {
		return errTwoOutputs
	}
	p.service.StdioToKmsg = true
	return nil
}

func addFile(p *parser, args []string) error {
	name, err := expand.Word(args[0], p.env.Property)
	switch {
	case err != nil:
		return err
	case !path.IsAbs(name) || strings.Contains(name, "../"):
		return fmt.Errorf("%q is not an absolute path without ../", name)
	case slices.ContainsFunc(p.service.Files, func(f OpenFile) bool { return f.Path == name }):
		return errorf(CodeDuplicate, "the service already has the file %s", name)
	}
	if err = oneOf(args[1], "r", "w", "rw"); err == nil {
		access := map[string]int{"r": os.O_RDONLY, "w": os.O_WRONLY, "rw": os.O_RDWR}[args[1]]
		p.service.Files = append(p.service.Files, OpenFile{name, access})
	}
	return err
}

func shareKallsyms(p *parser, _ []string) error { return addFile(p, []string{"/proc/kallsyms", "r"}) }
