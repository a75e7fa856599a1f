package systest

// members has a, b and the disabled off in class c. The class of other is never started.
const members = `
	service a /system/bin/idle
	    class c
	    restart_period 0
	service b /system/bin/idle
	    class c
	service off /system/bin/idle
	    class c
	    disabled
	service other /system/bin/idle
	    class none
	    interface vendor.light@2.0::ILight default
	on class
	    class_start c`

// restarted prints whether a service has the process that it had in $old.
const restarted = `; test -d /proc/$old || echo killed; `

var serviceCommands = commandTests{
	"start":  {rc: "start off\nstart of" + members, after: "states a off; cat /proc/$(pid off)/status | grep -c ^Pid", want: "start: …did you mean \"off\"?\na never\noff running\n1"},
	"stop":   {before: "fire class; old=$(pid a)", rc: "stop a\nclass_start c" + members, after: "states a b" + restarted, want: "a stopped\nb running\nkilled"},
	"enable": {before: "fire class; states off", rc: "enable off\nenable other" + members, after: "states off other", want: "off never\noff running\nother never"},
	"restart": {
		before: "start other; old=$(pid other)", rc: "restart other\nrestart --only-if-running a\nrestart b" + members,
		after: "states a b" + restarted + "await init.svc.other running", want: "a never\nb running\nkilled",
	},
	"class_start": {rc: "class_start c" + members, after: "states a b off other", want: "a running\nb running\noff never\nother never"},
	"class_stop": {
		before: "fire class; start other; old=$(pid a)", rc: "class_stop c\nclass_start c" + members,
		after: "states a b other" + restarted, want: "a stopped\nb stopped\nother running\nkilled",
	},
	"class_reset": {
		before: "fire class; old=$(pid a)", rc: "class_reset c" + members,
		after: "states a" + restarted + "fire class; states a off", want: "a stopped\nkilled\na running\noff stopped",
	},
	"class_restart": {
		before: "fire class; old=$(pid a)", rc: "class_restart --only-enabled c" + members,
		after: "states off" + restarted + "await init.svc.a running", want: "off never\nkilled",
	},
	"interface_start": {
		rc:    "interface_start vendor.light@2.0::ILight/default\ninterface_start other" + members,
		after: "states other; setprop ctl.interface_stop vendor.light@2.0::ILight/default; states other; setprop ctl.interface_start x/y 2>/dev/null || echo refused",
		want:  "interface_start: no service has the interface \"other\"…\nother running\nother stopped\nrefused",
	},
	"interface_stop": {
		before: "setprop ctl.interface_start vendor.light@2.0::ILight/default; old=$(pid other); states other",
		rc:     "interface_stop vendor.light@2.0::ILight/default" + members, after: "states other" + restarted, want: "other running\nother stopped\nkilled",
	},
	"interface_restart": {
		before: "start other; old=$(pid other)", rc: "interface_restart vendor.light@2.0::ILight/default" + members,
		after: "await init.svc.other running" + restarted, want: "killed",
	},
	"mark_post_data": {
		rc: "start a\nclass_reset_post_data c\nmark_post_data\nstart b\nclass_reset_post_data c" + members, after: "states a b", want: "a running\nb stopped",
	},
	"class_reset_post_data": {
		rc:    "mark_post_data\nstart a\nstart other\nclass_reset_post_data c" + members,
		after: "states a other; fire class; states a", want: "a stopped\nother running\na running",
	},
	"class_start_post_data": {
		rc:    "mark_post_data\nstart off\nstart b\nstop b\nclass_reset_post_data c\nclass_start_post_data c" + members,
		after: "states a b off; initkit status off | grep starts | tr -s ' '", want: "a never\nb stopped\noff running\nstarts: 2",
	},
}

var queueCommands = commandTests{
	"exec": {
		rc:    `exec - system log inet -- /bin/sh -c "sleep 0.1; (id -u; id -G) >/tmp/id"` + "\ncopy /tmp/id /seen",
		after: "cat /seen", want: "1000\n1007 3003",
	},
	"exec_background": {
		before: "mkfifo /fifo", rc: "exec_background -- /bin/sh -c \"echo from the background >/fifo\"\nsetprop went on",
		after: "getprop went; cat /fifo", want: "on\nfrom the background",
	},
	"exec_start": {
		rc:    "exec_start job\ncopy /result /seen\nservice job /bin/sh -c \"sleep 0.1; echo done >/result\"\n class none",
		after: "cat /seen; states job", want: "done\njob stopped",
	},
	"export": {rc: "export GREETING \"hello there\"\nexec -- /bin/sh -c \"env >/env\"", after: "grep GREETING /env", want: "GREETING=hello there"},
	"load_exports": {
		files: files{"/exports": "export A 1\nB=2\nexport C 3\n"}, rc: "load_exports /exports\nexec -- /bin/sh -c \"env >/env\"",
		after: "grep '^[ABC]=' /env | sort", want: "load_exports: /exports:2: expected export NAME VALUE…\nA=1\nC=3",
	},
	"setrlimit": {
		rc:    "setrlimit nofile 100 200\nsetrlimit RLIMIT_NOFILE 300 400\nsetrlimit 4 0 0\nsetrlimit nproc 2 1\nstart a" + members,
		after: "awk '/^Max (core|open)/ { print $2, $(NF-2), $(NF-1) }' /proc/$(pid a)/limits",
		want:  "setrlimit: the soft limit 2 is above the hard limit 1\ncore 0 0\nopen 300 400",
	},
	"setprop": {rc: "setprop a 1\nsetprop b ${a}2\nsetprop ctl.start x", after: "getprop b", want: "setprop: an rc file cannot set ctl.*…\n12"},
	"wait_for_prop": {
		files: files{"/late": "#!/bin/sh\nuntil initkit status | grep -q wait_for_prop; do :; done; setprop gate ajar; setprop gate open\n"},
		rc:    "exec_background -- /late\nwait_for_prop gate open\nsetprop seen ${gate}", after: "getprop seen", want: "open",
	},
	"trigger": {rc: "trigger next\nsetprop order first\non next\nsetprop order ${order},second", after: "getprop order", want: "first,second"},
	"loglevel": {
		rc: "loglevel 8\nsetprop quiet 1\nloglevel 7\nsetprop loud 1", want: `loglevel: "8" is not a whole number from 0 to 7`,
		console: "setprop loud 1", notOnConsole: "setprop quiet 1",
	},
	"load_persist_props": {
		files:  files{"/init.rc": "on late-init\n mkdir /data/property"},
		before: "initkit prop store set /data persist.kept yes; getprop persist.kept unloaded",
		rc:     "load_persist_props", after: "getprop persist.kept", want: "unloaded\nyes",
	},
	"load_system_props": {before: lateProps, rc: "load_system_props", after: "getprop ro.late", want: "unloaded\nyes"},
	"load_all_props":    {before: lateProps, rc: "load_all_props", after: "getprop ro.late", want: "unloaded\nyes"},
	"powerctl": {
		// The shutdown waits in its action until this script has ended.
		rc:    "powerctl nap\non property:off=1\npowerctl shutdown,asked\non shutdown\nsetprop down 1\nwait /never 100",
		after: "setprop off 1; await down 1; initkit status | head -1; getprop persist.sys.boot.reason",
		want:  "powerctl: \"nap\" is not a power request…\nshutting down, …\nshutdown,asked",
	},
}

const lateProps = "mkdir -p /vendor; echo ro.late=yes >/vendor/build.prop; chmod 644 /vendor/build.prop; getprop ro.late unloaded"
