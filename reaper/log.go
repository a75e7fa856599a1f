package reaper

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/layout"
)

const (
	datagramQueue = "/proc/sys/net/unix/max_dgram_qlen"
	// queueLength is Android's. Its programs drop an entry when logd's socket is
	// full, and the kernel's default has room for ten.
	queueLength = 600
)

// prepareLog does what must precede the first message, if the device has logd.
// The FIFO is also what tells supervisord to capture the services' output.
func (r *reaper) prepareLog() {
	if _, err := os.Stat(layout.BinDir + "/logd"); err != nil {
		return
	}
	if err := unix.Mkfifo(console.Shared, 0o600); err != nil {
		r.log.Printf("create %s: %v; output goes to the console, and not to logd", console.Shared, err)
	}
	r.log.Share(console.Shared)
	// Here, so that syslog messages wait in logd's socket while it starts. A container's own /dev/log stays.
	_ = os.Symlink(layout.SyslogSocket, layout.Syslog)
	if r.container {
		return // The setting may be the host's.
	}
	text, _ := os.ReadFile(datagramQueue)
	if length, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil && length < queueLength {
		_ = os.WriteFile(datagramQueue, []byte(strconv.Itoa(queueLength)), 0) // A shorter queue works too.
	}
}
