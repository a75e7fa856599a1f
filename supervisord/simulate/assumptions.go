package simulate

import "github.com/initkit/initkit/internal/console"

// assumption is something that only a real boot could tell.
type assumption string

const (
	servicesRun      assumption = "a service starts, runs until it is stopped, and sets no property but those shown"
	programsEnd      assumption = "an exec, a oneshot and a health check exit with 0: at once if the queue waits for it, else when the queue has nothing to do"
	servicesAreReady assumption = "a service that says when it is ready does so at once"
	servicesAreWell  assumption = "a service feeds its watchdog"
	noClients        assumption = "no client comes to a service that starts on demand"
	signalsEnd       assumption = "a process ends at the first signal"
	pathsAppear      assumption = "the path of each wait is there"
	disksMount       assumption = "mount_all mounts each entry that initkit does not refuse, and that brings no new files"
)

func (w *world) assume(a assumption) { w.assumptions[a] = true }

// assumed returns what the run has relied on.
func (w *world) assumed() []string {
	all := []string{"a command on files or on the kernel succeeds, and takes no time"}
	for _, a := range []assumption{servicesRun, programsEnd, servicesAreReady, servicesAreWell, noClients, signalsEnd, pathsAppear, disksMount} {
		if w.assumptions[a] {
			all = append(all, string(a))
		}
	}
	if len(w.lacking) > 0 {
		all = append(all, "the device has the programs that the folder lacks (unless --require-programs): "+console.FirstFew(w.lacking))
	}
	return all
}
