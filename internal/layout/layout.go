// Package layout names the paths and the daemons of a device, which two or more
// programs must agree on.
package layout

const (
	// Init is PID 1's program.
	Init = "/init"
	// BinDir holds the daemons and their tools.
	BinDir = "/system/bin"
	// SocketDir holds the sockets of the daemons and of the services.
	SocketDir = "/dev/socket"
	// Syslog is where syslog(3) writes.
	Syslog = "/dev/log"
	// SyslogSocket is logd's socket, to which Syslog is a link.
	SyslogSocket = SocketDir + "/syslog"
	// StateDir holds what must outlive a daemon but not a boot, in one folder
	// per daemon. It is under /dev because that is a tmpfs on every machine and
	// in every container, and no rc file mounts over it.
	StateDir = "/dev/.initkit"
	// Rescue exists while PID 1 has a rescue shell open.
	Rescue = StateDir + "/rescue"
	// ProfileProperties is the .prop file that holds the properties of the device's profile.
	ProfileProperties = "/system/etc/profile.prop"
	// Path is the PATH that daemons and services start with.
	Path = BinDir + ":/vendor/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
)
