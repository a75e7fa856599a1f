package rc

// applyOption checks arguments whose count is right, and sets them on the open service.
type applyOption func(p *parser, args []string) error

// option is a row of the table of service options.
type option struct {
	syntax
	support Support
	apply   applyOption
	help    string
	// protects marks an option without which the service would have more rights, or other ones.
	protects bool
	origin   Origin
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
	"socket":         {syntax: syntax{3, 6, "NAME TYPE MODE [USER [GROUP [LABEL]]]"}, apply: addSocket, help: "Binds /dev/socket/NAME, and passes it in ANDROID_SOCKET_NAME. TYPE is stream, dgram or seqpacket, with +listen, +passcred and our +keep, by which it outlives restarts."},
	"user":           {syntax: syntax{1, 1, "USER"}, apply: setUser, protects: true, help: "Its user. The default is root."},

	"capabilities":    {syntax: syntax{0, many, "[NAME...]"}, apply: setCapabilities, protects: true, help: "Exactly these, without CAP_, as its bounding and ambient sets. With none it has none, even as root."},
	"enter_namespace": {syntax: syntax{2, 2, "net PATH"}, apply: enterNamespace, protects: true, help: "Joins a network namespace, with mounts and a /sys of its own."},
	"namespace":       {syntax: syntax{1, 2, "pid|mnt..."}, apply: setNamespaces, protects: true, help: "Mounts of its own; with pid, also pids and /proc, under a small reaper."},
	"no_new_privs":    {origin: added, apply: flag(func(s *Service) { s.NoNewPrivileges = true }), protects: true, help: "No program that it executes gains rights by set-uid bits or file capabilities."},
	"seclabel":        {syntax: syntax{1, 1, "LABEL"}, support: SELinux, apply: setLabel, protects: true, help: "The domain that its program runs in."},
	"working_dir":     {origin: added, syntax: syntax{1, 1, "PATH"}, apply: setWorkingDir, protects: true, help: "The folder that it starts in."},

	"console":         {syntax: syntax{0, 1, "[DEVICE]"}, apply: setConsole, help: "/dev/DEVICE is its standard streams and controlling terminal. The default is ro.boot.console, or else console."},
	"file":            {syntax: syntax{2, 2, "PATH r|w|rw"}, apply: addFile, help: "Opens a file that exists, and passes it in ANDROID_FILE_PATH."},
	"listen":          {origin: added, syntax: syntax{2, 5, "TYPE ADDRESS [MODE [USER [GROUP]]]"}, apply: addListener, protects: true, help: "A socket that outlives restarts, passed in LISTEN_FDS: stream, dgram or seqpacket at a path, or tcp or udp at [IP]:PORT."},
	"shared_kallsyms": {apply: shareKallsyms, help: "The same as file /proc/kallsyms r."},
	"stdio_to_kmsg":   {apply: setStdioToKmsg, help: "Its output goes to the kernel's log."},

	"cpu_limit":                 {origin: added, syntax: syntax{1, 1, "PERCENT"}, apply: setCPUPercent, help: "The most time that it may take, where 100 is one processor."},
	"ioprio":                    {syntax: syntax{2, 2, "rt|be|idle LEVEL"}, apply: setIOPriority, help: "Its I/O class, and a level from 0 to 7."},
	"memcg.limit_in_bytes":      {syntax: syntax{1, 1, "BYTES"}, apply: setMemory, help: "The most memory that it may use: memory.max."},
	"memcg.limit_percent":       {syntax: syntax{1, 1, "PERCENT"}, apply: setMemoryPercent, help: "The same, as a share of the machine's. The smaller of the two holds."},
	"memcg.limit_property":      {syntax: syntax{1, 1, "PROPERTY"}, apply: setMemoryProperty, help: "A property with a number of bytes, which beats both if it is set."},
	"memcg.soft_limit_in_bytes": {syntax: syntax{1, 1, "BYTES"}, apply: setSoftMemory, help: "Under pressure, what it uses above this is reclaimed first: memory.low."},
	"memcg.swappiness":          {syntax: syntax{1, 1, "NUMBER"}, apply: setSwappiness, help: "Logged once and skipped, since cgroup v2 has no such setting."},
	"oom_score_adjust":          {syntax: syntax{1, 1, "NUMBER"}, apply: setOOMScoreAdjust, help: "From -1000 to 1000. Above -1000 it is also registered with lmkd."},
	"priority":                  {syntax: syntax{1, 1, "NICE"}, apply: setPriority, help: "Its nice value, from -20 to 19."},
	"rlimit":                    {syntax: syntax{3, 3, "RESOURCE SOFT HARD"}, apply: addRlimit, help: "Sets a resource limit, such as nofile."},
	"task_limit":                {origin: added, syntax: syntax{1, 1, "COUNT"}, apply: setTasks, help: "The most processes and threads that it may have."},
	"task_profiles":             {syntax: syntax{1, many, "PROFILE..."}, apply: addTaskProfiles, help: "Applies profiles of task_profiles.json."},
	"writepid":                  {syntax: syntax{1, many, "PATH..."}, apply: setPIDFiles, help: "Writes its pid to each file before its program runs."},

	"after":             {origin: added, syntax: syntax{1, many, "SERVICE..."}, apply: addAfter, help: "It waits for those of them that are starting to be ready, and is stopped before them at shutdown."},
	"gentle_kill":       {apply: flag(func(s *Service) { s.GentleKill = true }), help: "It is stopped with SIGTERM, and SIGKILL after 200 ms."},
	"health_check":      {origin: added, syntax: syntax{1, many, "[interval=SECONDS] [timeout=SECONDS] [failures=COUNT] PROGRAM [ARG...]"}, apply: setHealthCheck, help: "Runs a program every 10 s, for 5 s at most. Three failures in a row are a crash."},
	"on_demand":         {origin: added, apply: flag(func(s *Service) { s.OnDemand = true }), help: "Starting it binds its sockets; its program runs when a client comes."},
	"ready":             {origin: added, syntax: syntax{1, 2, "notify|fd=NUMBER [timeout=SECONDS]"}, apply: setReady, help: "It says when it is ready, by sd_notify or by a line on a descriptor. To take more than 60 s is a crash."},
	"reboot_on_failure": {syntax: syntax{1, 1, "REQUEST"}, apply: setRebootOnFailure, help: "A value for sys.powerctl, if it cannot start or ends in any way but exit 0, a stop included."},
	"replace_if_hung":   {origin: added, apply: flag(func(s *Service) { s.ReplaceIfHung = true }), help: "To stay stopped by a signal for 5 s is a crash."},
	"requires":          {origin: added, syntax: syntax{1, many, "SERVICE..."}, apply: addRequires, protects: true, help: "As after, and it starts them, and stops if one of them stops for good."},
	"restart_backoff":   {origin: added, syntax: syntax{2, 2, "FIRST MOST"}, apply: setBackoff, help: "In place of restart_period: the seconds from an end to the next start, doubling from FIRST to MOST."},
	"sigstop":           {apply: flag(func(s *Service) { s.Sigstop = true }), help: "Its process stops before it executes its program, for a debugger."},
	"stop_signal":       {origin: added, syntax: syntax{1, 2, "SIGNAL [SECONDS]"}, apply: setStopSignal, help: "It is stopped with this signal, and SIGKILL after 5 s."},
	"timeout_period":    {syntax: syntax{1, 1, "SECONDS"}, apply: setTimeout, help: "It gets SIGKILL this long after its start."},
	"watchdog":          {origin: added, syntax: syntax{1, 1, "SECONDS"}, apply: setWatchdog, help: "Once it is ready, to go this long without sd_notify's WATCHDOG=1 is a crash."},

	"capability": {syntax: syntax{0, many, ""}, support: Absent, origin: removed("6.0", "capabilities")},
	"updatable":  {support: Absent},
}
