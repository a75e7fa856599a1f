package rc

import (
	"maps"
	"slices"

	"github.com/initkit/initkit/internal/ids"
)

// parseOp gives the meaning of arguments whose count is right.
type parseOp func(args []string, names ids.Database) (Op, error)

// command is a row of the table of commands. One without parse does nothing.
type command struct {
	syntax
	support Support
	parse   parseOp
	help    string
}

// commands holds the commands of every release. Those that Android has removed
// had no upper limit on their arguments.
var commands = map[Keyword]command{
	"chmod":         {syntax{2, 2, "MODE PATH"}, acts, parseChmod, "Sets a mode. Refuses a symlink."},
	"chown":         {syntax{2, 3, "USER [GROUP] PATH"}, acts, parseChown, "Sets the owner; of a symlink, its own."},
	"copy":          {syntax{2, 2, "FROM TO"}, acts, copyOp(false), "Copies a file that only its owner may write."},
	"copy_per_line": {syntax{2, 2, "FROM TO"}, acts, copyOp(true), "Writes each line of a file by itself."},
	"mkdir":         {syntax{1, 6, "PATH [MODE [USER [GROUP [encryption=A] [key=K]]]]"}, acts, parseMkdir, "Makes one folder, or sets the mode (0755) and owner of one that exists."},
	"rm":            {syntax{1, 1, "PATH"}, acts, removeOp(false), "Removes a file."},
	"rmdir":         {syntax{1, 1, "PATH"}, acts, removeOp(true), "Removes an empty folder."},
	"symlink":       {syntax{2, 2, "TARGET PATH"}, acts, parseSymlink, "Makes a symlink."},
	"wait":          {syntax{1, 2, "PATH [SECONDS]"}, acts, parseWait, "Holds the queue until the path exists, for 5 s by default."},
	"write":         {syntax{2, 2, "PATH TEXT"}, acts, parseWrite, "Writes the text, with no newline. A new file gets mode 0600. Refuses a symlink."},
	"hostname":      {syntax{1, 1, "NAME"}, acts, nameOp(false), "Sets the host name."},
	"domainname":    {syntax{1, 1, "NAME"}, acts, nameOp(true), "Sets the domain name."},

	"start":           {syntax{1, 1, "SERVICE"}, acts, serviceOp(Start), "Starts a service, even a disabled one."},
	"stop":            {syntax{1, 1, "SERVICE"}, acts, serviceOp(Stop), "Kills and disables a service."},
	"restart":         {syntax{1, 2, "[--only-if-running] SERVICE"}, acts, serviceOp(Restart), "Kills a service and starts it again."},
	"enable":          {syntax{1, 1, "SERVICE"}, acts, serviceOp(Enable), "Undoes disabled, and starts the service if its class was started."},
	"class_start":     {syntax{1, 1, "CLASS"}, acts, classOp(Start), "Starts the members that are not disabled."},
	"class_stop":      {syntax{1, 1, "CLASS"}, acts, classOp(Stop), "Kills and disables the members."},
	"class_reset":     {syntax{1, 1, "CLASS"}, acts, classOp(Reset), "Kills the members; class_start brings them back."},
	"class_restart":   {syntax{1, 2, "[--only-enabled] CLASS"}, acts, classOp(Restart), "Restarts the members."},
	"exec":            {syntax{1, many, execUsage}, acts, execOp(false), "Runs a program, and holds the queue until it ends."},
	"exec_background": {syntax{1, many, execUsage}, acts, execOp(true), "Runs a program."},
	"exec_start":      {syntax{1, 1, "SERVICE"}, acts, parseExecStart, "Makes a service oneshot, starts it, and holds the queue until it ends."},
	"export":          {syntax{2, 2, "NAME VALUE"}, acts, parseExport, "Sets a variable for all that starts later."},
	"load_exports":    {syntax{1, 1, "PATH"}, acts, parseLoadExports, "Reads lines of the form export NAME VALUE."},

	"setprop":            {syntax{2, 2, "NAME VALUE"}, acts, parseSetProp, "Sets a property."},
	"wait_for_prop":      {syntax{2, 2, "NAME VALUE"}, acts, parseWaitForProp, "Holds the queue until the property has the value."},
	"load_persist_props": {syntax{0, 0, ""}, acts, loadOp(true), "Loads the persistent properties."},
	"load_system_props":  {syntax{0, 0, ""}, acts, loadOp(false), "Loads the .prop files of partitions that were mounted since the start."},
	"load_all_props":     {syntax{0, 0, ""}, acts, loadOp(false), "The older name of load_system_props."},
	"trigger":            {syntax{1, 1, "EVENT"}, acts, parseFire, "Appends an event to the queue."},
	"loglevel":           {syntax{1, 1, "LEVEL"}, acts, parseLogLevel, "Sets what reaches the console: 3 errors, 4 and 5 warnings, 6 services, 7 commands."},
	"powerctl":           {syntax{1, 1, "REQUEST"}, acts, parsePower, "Shuts down or reboots, like sys.powerctl."},

	"bootchart":             {syntax: syntax{1, 1, "start|stop"}, support: Pending},
	"bootchart_init":        {syntax: syntax{0, 0, ""}, support: Pending},
	"chdir":                 {syntax: syntax{1, many, "PATH"}, support: Pending},
	"chroot":                {syntax: syntax{1, many, "PATH"}, support: Pending},
	"class_reset_post_data": {syntax: syntax{1, 1, "CLASS"}, support: Pending},
	"class_start_post_data": {syntax: syntax{1, 1, "CLASS"}, support: Pending},
	"device":                {syntax: syntax{4, many, "PATH MODE USER GROUP"}, support: Pending},
	"ifup":                  {syntax: syntax{1, 1, "INTERFACE"}, support: Pending},
	"insmod":                {syntax: syntax{1, many, "[-f] PATH [OPTION...]"}, support: Pending},
	"interface_restart":     {syntax: syntax{1, 1, "NAME/INSTANCE"}, support: Pending},
	"interface_start":       {syntax: syntax{1, 1, "NAME/INSTANCE"}, support: Pending},
	"interface_stop":        {syntax: syntax{1, 1, "NAME/INSTANCE"}, support: Pending},
	"mark_post_data":        {syntax: syntax{0, 0, ""}, support: Pending},
	"mount":                 {syntax: syntax{3, many, "TYPE SOURCE DIR [FLAG...] [OPTIONS]"}, support: Pending},
	"mount_all":             {syntax: syntax{0, many, "[FSTAB] [PATH...] [--early|--late]"}, support: Pending},
	"readahead":             {syntax: syntax{1, 2, "PATH [--fully]"}, support: Pending},
	"setkey":                {syntax: syntax{0, many, "TABLE INDEX VALUE"}, support: Pending},
	"setrlimit":             {syntax: syntax{3, 3, "RESOURCE SOFT HARD"}, support: Pending},
	"swapoff":               {syntax: syntax{1, 1, "PATH"}, support: Pending},
	"swapon_all":            {syntax: syntax{0, 1, "[FSTAB]"}, support: Pending},
	"sysclktz":              {syntax: syntax{1, 1, "MINUTES"}, support: Pending},
	"umount":                {syntax: syntax{1, 1, "PATH"}, support: Pending},
	"umount_all":            {syntax: syntax{0, 1, "[FSTAB]"}, support: Pending},

	"restorecon":           {syntax: syntax{1, many, "[FLAG...] PATH..."}, support: SELinux},
	"restorecon_recursive": {syntax: syntax{1, many, "[FLAG...] PATH..."}, support: SELinux},
	"setcon":               {syntax: syntax{1, many, "LABEL"}, support: SELinux},
	"setenforce":           {syntax: syntax{1, many, "0|1"}, support: SELinux},
	"setsebool":            {syntax: syntax{1, many, "NAME VALUE"}, support: SELinux},

	"enter_default_mount_ns": {syntax: syntax{0, 0, ""}, support: Absent},
	"init_user0":             {syntax: syntax{0, 0, ""}, support: Absent},
	"installkey":             {syntax: syntax{1, 1, "DIR"}, support: Absent},
	"parse_apex_configs":     {syntax: syntax{0, 0, ""}, support: Absent},
	"perform_apex_config":    {syntax: syntax{0, 1, "[--bootstrap]"}, support: Absent},
	"remount_userdata":       {syntax: syntax{0, 0, ""}, support: Absent},
	"update_linker_config":   {syntax: syntax{0, 0, ""}, support: Absent},
	"verity_load_state":      {syntax: syntax{0, 0, ""}, support: Absent},
	"verity_update_state":    {syntax: syntax{0, 0, ""}, support: Absent},
}

const execUsage = "[LABEL [USER [GROUP...]] --] PROGRAM [ARG...]"

func checkCommand(words []string) error {
	keyword := Keyword(words[0])
	row, ok := commands[keyword]
	if !ok {
		return unknown("command", keyword, slices.Collect(maps.Keys(commands)))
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
	if row.support != acts {
		return Skip{keyword, row.support}, nil
	}
	return row.parse(words[1:], names)
}
