package reaper

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
)

// answerTime is how long supervisord has to take up a shutdown that a signal asked for.
const answerTime = 10 * time.Second

// firstRealTime is SIGRTMIN as glibc has it, and so as systemd and the container managers count.
const firstRealTime = unix.Signal(34)

// stopSignals says what each signal asks of a machine. Any of them stops a container.
var stopSignals = map[os.Signal]power.Request{
	unix.SIGINT:       "reboot",   // Ctrl-alt-del.
	unix.SIGTERM:      "reboot",   // Busybox's reboot.
	unix.SIGUSR1:      "shutdown", // Busybox's halt.
	unix.SIGUSR2:      "shutdown", // Busybox's poweroff.
	unix.SIGPWR:       "shutdown", // LXC's stop, and a power supply that fails.
	firstRealTime + 3: "shutdown", // systemd's halt, which Podman and systemd-nspawn send.
	firstRealTime + 4: "shutdown", // systemd's poweroff.
	firstRealTime + 5: "reboot",   // systemd's reboot.
	unix.SIGQUIT:      "",         // The stop signal of some base images.
}

func (r *reaper) signalled(sig os.Signal) {
	request := stopSignals[sig]
	if r.container {
		request = "shutdown,container"
	}
	if request == "" || r.ending.request != "" {
		return
	}
	r.ending.request = request
	r.overdue = time.After(answerTime)
	r.askForShutdown()
}
