package rc

import "github.com/initkit/initkit/internal/ids"

// parseOp gives the meaning of arguments whose count is right.
type parseOp func(args []string, names ids.Database) (Op, error)

// command is a row of the table of commands. One without parse does nothing.
type command struct {
	syntax
	support Support
	origin  Origin
	parse   parseOp
	help    string
}

// commands holds the commands of every release. Those that Android has removed
// had no upper limit on their arguments.
var commands = map[Keyword]command{
	"chmod":         {syntax{2, 2, "MODE PATH"}, acts, android, parseChmod, "Sets a mode. Refuses a symlink."},
	"chown":         {syntax{2, 3, "USER [GROUP] PATH"}, acts, android, parseChown, "Sets the owner; of a symlink, its own."},
	"copy":          {syntax{2, 2, "FROM TO"}, acts, android, copyOp(false), "Copies a file that only its owner may write."},
	"copy_per_line": {syntax{2, 2, "FROM TO"}, acts, android, copyOp(true), "Writes each line of a file by itself."},
	"mkdir":         {syntax{1, 6, "PATH [MODE [USER [GROUP [encryption=A] [key=K]]]]"}, acts, android, parseMkdir, "Makes one folder, or sets the mode (0755) and owner of one that exists."},
	"rm":            {syntax{1, 1, "PATH"}, acts, android, removeOp(false), "Removes a file."},
	"rmdir":         {syntax{1, 1, "PATH"}, acts, android, removeOp(true), "Removes an empty folder."},
	"symlink":       {syntax{2, 2, "TARGET PATH"}, acts, android, parseSymlink, "Makes a symlink."},
	"wait":          {syntax{1, 2, "PATH [SECONDS]"}, acts, android, parseWait, "Holds the queue until the path exists, for 5 s by default."},
	"write":         {syntax{2, 2, "PATH TEXT"}, acts, android, parseWrite, "Writes the text, with no newline. A new file gets mode 0600. Refuses a symlink."},
	"hostname":      {syntax{1, 1, "NAME"}, acts, android, nameOp(false), "Sets the host name."},
	"domainname":    {syntax{1, 1, "NAME"}, acts, android, nameOp(true), "Sets the domain name."},

	"start":                 {syntax{1, 1, "SERVICE"}, acts, android, serviceOp(Start), "Starts a service, even a disabled one."},
	"stop":                  {syntax{1, 1, "SERVICE"}, acts, android, serviceOp(Stop), "Kills and disables a service."},
	"restart":               {syntax{1, 2, "[--only-if-running] SERVICE"}, acts, android, serviceOp(Restart), "Kills a service and starts it again."},
	"enable":                {syntax{1, 1, "SERVICE"}, acts, android, serviceOp(Enable), "Undoes disabled, and starts the service if its class was started."},
	"class_start":           {syntax{1, 1, "CLASS"}, acts, android, classOp(Start), "Starts the members that are not disabled."},
	"class_stop":            {syntax{1, 1, "CLASS"}, acts, android, classOp(Stop), "Kills and disables the members."},
	"class_reset":           {syntax{1, 1, "CLASS"}, acts, android, classOp(Reset), "Kills the members; class_start brings them back."},
	"class_restart":         {syntax{1, 2, "[--only-enabled] CLASS"}, acts, android, classOp(Restart), "Restarts the members."},
	"interface_start":       {syntax{1, 1, "NAME/INSTANCE"}, acts, android, interfaceOp(Start), "Starts the service that has the interface."},
	"interface_stop":        {syntax{1, 1, "NAME/INSTANCE"}, acts, android, interfaceOp(Stop), "Stops the service that has the interface."},
	"interface_restart":     {syntax{1, 1, "NAME/INSTANCE"}, acts, android, interfaceOp(Restart), "Restarts the service that has the interface."},
	"mark_post_data":        {syntax{0, 0, ""}, acts, android, always(MarkPostData{}), "Marks the services that start from now on."},
	"class_reset_post_data": {syntax{1, 1, "CLASS"}, acts, removed("13", ""), postDataOp(Reset), "Kills the members that were started after mark_post_data."},
	"class_start_post_data": {syntax{1, 1, "CLASS"}, acts, removed("13", ""), postDataOp(Start), "Starts the members that class_reset_post_data found running."},

	"setrlimit":       {syntax{3, 3, "RESOURCE SOFT HARD"}, acts, android, parseSetLimit, "Sets a resource limit for all that starts later."},
	"exec":            {syntax{1, many, execUsage}, acts, android, execOp(false), "Runs a program, and holds the queue until it ends."},
	"exec_background": {syntax{1, many, execUsage}, acts, android, execOp(true), "Runs a program."},
	"exec_start":      {syntax{1, 1, "SERVICE"}, acts, android, parseExecStart, "Makes a service oneshot, starts it, and holds the queue until it ends."},
	"export":          {syntax{2, 2, "NAME VALUE"}, acts, android, parseExport, "Sets a variable for all that starts later."},
	"load_exports":    {syntax{1, 1, "PATH"}, acts, android, parseLoadExports, "Reads lines of the form export NAME VALUE."},

	"setprop":            {syntax{2, 2, "NAME VALUE"}, acts, android, parseSetProp, "Sets a property."},
	"wait_for_prop":      {syntax{2, 2, "NAME VALUE"}, acts, android, parseWaitForProp, "Holds the queue until the property has the value."},
	"load_persist_props": {syntax{0, 0, ""}, acts, android, always(LoadProps{Persistent: true}), "Loads the persistent properties."},
	"load_system_props":  {syntax{0, 0, ""}, acts, android, always(LoadProps{}), "Loads the .prop files of partitions that were mounted since the start."},
	"load_all_props":     {syntax{0, 0, ""}, acts, removed("7.0", "load_system_props"), always(LoadProps{}), "The older name of load_system_props."},
	"trigger":            {syntax{1, 1, "EVENT"}, acts, android, parseFire, "Appends an event to the queue."},
	"loglevel":           {syntax{1, 1, "LEVEL"}, acts, android, parseLogLevel, "Sets what reaches the console: 3 errors, 4 and 5 warnings, 6 services, 7 commands."},
	"powerctl":           {syntax{1, 1, "REQUEST"}, acts, removed("8.0", "setprop sys.powerctl"), parsePower, "Shuts down or reboots, like sys.powerctl."},

	"mount":      {syntax{3, many, "TYPE SOURCE DIR [FLAG...] [OPTIONS]"}, acts, android, parseMount, "Mounts a file system. SOURCE may be loop@FILE, mtd@NAME or LABEL=NAME."},
	"umount":     {syntax{1, 1, "PATH"}, acts, android, parseUnmount, "Unmounts a file system."},
	"mount_all":  {syntax{0, many, "[FSTAB [RC...]] [--early|--late] [--if-present]"}, acts, android, parseMountAll, "Mounts an fstab's entries, and loads the rc files that came with them."},
	"umount_all": {syntax{0, 2, fstabUsage}, acts, android, parseUnmountAll, "Unmounts an fstab's entries, the last first."},
	"swapon_all": {syntax{0, 2, fstabUsage}, acts, android, parseSwapOnAll, "Turns on an fstab's swap."},
	"swapoff":    {syntax{1, 1, "PATH"}, acts, android, parseSwapOff, "Turns off the swap on a device or a file."},
	"chdir":      {syntax{1, many, "PATH"}, acts, removed("6.0", ""), enterOp(false), "Sets the working directory of later commands and launches."},
	"chroot":     {syntax{1, many, "PATH"}, acts, removed("6.0", ""), enterOp(true), "Sets the root folder of later commands and launches."},
	"readahead":  {syntax{1, 2, "PATH [--fully]"}, acts, android, parseReadahead, "Brings a file or a tree into the page cache, in the background. With --fully it reads the data itself."},

	"insmod":         {syntax{1, many, "[-f] PATH [OPTION...]"}, acts, android, parseInsertModule, "Loads a kernel module, unless it is loaded. -f ignores its version."},
	"ifup":           {syntax{1, 1, "INTERFACE"}, acts, android, parseLinkUp, "Brings a network interface up."},
	"sysclktz":       {syntax{1, 1, "MINUTES"}, acts, android, parseTimeZone, "Sets the kernel's time zone, in minutes west of Greenwich."},
	"setkey":         {syntax{0, many, "TABLE INDEX VALUE"}, acts, removed("6.0", ""), parseSetKey, "Sets an entry of the console's keymap."},
	"device":         {syntax{4, many, "PATH MODE USER GROUP"}, acts, removed("2.3", "a line in ueventd.rc"), parseDeviceRule, "Gives ueventd a rule for device nodes."},
	"bootchart":      {syntax{1, 1, "start|stop"}, acts, android, parseBootchart, "Samples the system if /data/bootchart/enabled exists, or stops that."},
	"bootchart_init": {syntax{0, 0, ""}, acts, removed("8.0", "bootchart start"), always(Bootchart{Timed: true}), "Samples the system for the seconds in /data/bootchart/start."},

	"restorecon":           {syntax{1, many, "[FLAG...] PATH..."}, SELinux, android, relabelOp(false), "Labels files as file_contexts says."},
	"restorecon_recursive": {syntax{1, many, "[FLAG...] PATH..."}, SELinux, android, relabelOp(true), "The same as restorecon --recursive."},
	"setcon":               {syntax{1, many, "LABEL"}, SELinux, removed("6.0", ""), parseSetLabel, "Sets the domain from which later programs are launched."},
	"setenforce":           {syntax{1, many, "0|1"}, SELinux, removed("6.0", ""), parseSetEnforce, "Turns the enforcing of the policy off or on."},
	"setsebool":            {syntax{1, many, "NAME VALUE"}, SELinux, removed("6.0", ""), parseSetBoolean, "Sets a boolean of the policy."},

	"enter_default_mount_ns": {syntax: syntax{0, 0, ""}, support: Absent},
	"init_user0":             {syntax: syntax{0, 0, ""}, support: Absent},
	"installkey":             {syntax: syntax{1, 1, "DIR"}, support: Absent},
	"parse_apex_configs":     {syntax: syntax{0, 0, ""}, support: Absent, origin: removed("11", "perform_apex_config")},
	"perform_apex_config":    {syntax: syntax{0, 1, "[--bootstrap]"}, support: Absent},
	"remount_userdata":       {syntax: syntax{0, 0, ""}, support: Absent, origin: removed("16", "")},
	"update_linker_config":   {syntax: syntax{0, 0, ""}, support: Absent},
	"verity_load_state":      {syntax: syntax{0, 0, ""}, support: Absent, origin: removed("11", "")},
	"verity_update_state":    {syntax: syntax{0, 0, ""}, support: Absent},
}

const (
	execUsage  = "[LABEL [USER [GROUP...]] --] PROGRAM [ARG...]"
	fstabUsage = "[FSTAB] [--if-present]"
)

func checkCommand(words []string) error {
	keyword := Keyword(words[0])
	row, ok := commands[keyword]
	if !ok {
		return unknown("command", keyword, CommandKeywords)
	}
	return row.check(keyword, words[1:])
}

// ParseCommand gives the meaning of a keyword and its expanded arguments.
func ParseCommand(words []string, names ids.Database) (Op, error) {
	if err := checkCommand(words); err != nil {
		return nil, err
	}
	keyword := Keyword(words[0])
	row := commands[keyword]
	if row.parse == nil {
		return Skip{keyword, row.support}, nil
	}
	return row.parse(words[1:], names)
}
