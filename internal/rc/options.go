package rc

import "math"

// applyOption checks arguments whose count is right, and sets them on the open service.
type applyOption func(p *parser, args []string) error

// option is a row of the table of service options.
type option struct {
	syntax
	support Support
	apply   applyOption
	help    string
	// protects marks an option without which the service would have more rights.
	protects bool
	origin   origin
}

// options holds the service options of every release.
var options = map[Keyword]option{
	"class":          {syntax: syntax{1, many, "CLASS..."}, apply: setClasses, help: "The classes that it belongs to, in place of default."},
	"critical":       {syntax: syntax{0, 2, "[window=MINUTES] [target=TARGET]"}, apply: setCritical, help: "The fifth crash in the window (4 minutes) reboots to the target (recovery)."},
	"disabled":       {apply: flag(func(s *Service) { s.Disabled = true }), help: "class_start passes it over."},
	"group":          {syntax: syntax{1, 33, "GROUP [GROUP...]"}, apply: setGroups, protects: true, help: "Its group, then its supplementary groups. The default is root, whatever the user."},
	"interface":      {syntax: syntax{2, 2, "NAME INSTANCE"}, apply: addInterface, help: "NAME/INSTANCE stands for it in interface_start, ctl.interface_start and their like."},
	"keycodes":       {syntax: syntax{1, many, "CODE..."}, apply: setChord, help: "Holding these keys together starts it. One ${property} may hold a comma list, or none."},
	"oneshot":        {apply: flag(func(s *Service) { s.Oneshot = true }), help: "It is not started again when it ends."},
	"onrestart":      {syntax: syntax{1, many, "COMMAND [ARG...]"}, apply: addOnRestart, help: "A command to run before each restart."},
	"override":       {apply: flag(func(s *Service) { s.Override = true }), help: "It replaces an earlier service of its name."},
	"restart_period": {syntax: syntax{1, 1, "SECONDS"}, apply: setRestartPeriod, help: "The time from one start to the next. After a crash it is at least 5 s."},
	"setenv":         {syntax: syntax{2, 2, "NAME VALUE"}, apply: addVariable, help: "Sets a variable. The value is not expanded."},
	"shutdown":       {syntax: syntax{1, 1, "critical"}, apply: setShutdown, help: "At shutdown it is started if need be, and stopped last."},
	"socket":         {syntax: syntax{3, 6, "NAME TYPE MODE [USER [GROUP [LABEL]]]"}, apply: addSocket, help: "Binds /dev/socket/NAME, and passes it in ANDROID_SOCKET_NAME. TYPE is stream, dgram or seqpacket, with +listen and +passcred."},
	"user":           {syntax: syntax{1, 1, "USER"}, apply: setUser, protects: true, help: "Its user. The default is root."},

	"capabilities":              {syntax: syntax{0, many, "[NAME...]"}, support: Pending, apply: each(checkCapability), protects: true},
	"console":                   {syntax: syntax{0, 1, "[DEVICE]"}, support: Pending},
	"enter_namespace":           {syntax: syntax{2, 2, "net PATH"}, support: Pending, apply: positional(word("net")), protects: true},
	"file":                      {syntax: syntax{2, 2, "PATH r|w|rw"}, support: Pending, apply: checkFile},
	"gentle_kill":               {support: Pending},
	"ioprio":                    {syntax: syntax{2, 2, "rt|be|idle LEVEL"}, support: Pending, apply: positional(word("rt", "be", "idle"), number(0, 7))},
	"memcg.limit_in_bytes":      {syntax: syntax{1, 1, "BYTES"}, support: Pending, apply: each(number(0, math.MaxInt64))},
	"memcg.limit_percent":       {syntax: syntax{1, 1, "PERCENT"}, support: Pending, apply: each(number(0, math.MaxInt32))},
	"memcg.limit_property":      {syntax: syntax{1, 1, "PROPERTY"}, support: Pending},
	"memcg.soft_limit_in_bytes": {syntax: syntax{1, 1, "BYTES"}, support: Pending, apply: each(number(0, math.MaxInt64))},
	"memcg.swappiness":          {syntax: syntax{1, 1, "NUMBER"}, support: Pending, apply: each(number(0, math.MaxInt32))},
	"namespace":                 {syntax: syntax{1, 2, "pid|mnt..."}, support: Pending, apply: each(word("pid", "mnt")), protects: true},
	"oom_score_adjust":          {syntax: syntax{1, 1, "NUMBER"}, support: Pending, apply: setOOMScoreAdjust},
	"priority":                  {syntax: syntax{1, 1, "NICE"}, support: Pending, apply: each(number(-20, 19))},
	"reboot_on_failure":         {syntax: syntax{1, 1, "REQUEST"}, support: Pending, apply: each(checkPower)},
	"rlimit":                    {syntax: syntax{3, 3, "RESOURCE SOFT HARD"}, support: Pending, apply: checkLimit},
	"shared_kallsyms":           {support: Pending},
	"sigstop":                   {support: Pending},
	"stdio_to_kmsg":             {support: Pending},
	"task_profiles":             {syntax: syntax{1, many, "PROFILE..."}, support: Pending},
	"timeout_period":            {syntax: syntax{1, 1, "SECONDS"}, support: Pending, apply: each(number(1, math.MaxInt32))},
	"writepid":                  {syntax: syntax{1, many, "PATH..."}, support: Pending},

	"seclabel": {syntax: syntax{1, 1, "LABEL"}, support: SELinux},

	"capability": {syntax: syntax{0, many, ""}, support: Absent, origin: removed},
	"updatable":  {support: Absent},
}
