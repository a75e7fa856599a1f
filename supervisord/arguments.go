package supervisord

import (
	"fmt"
	"os"

	"github.com/initkit/initkit/internal/daemon"
	"github.com/initkit/initkit/supervisord/internal/live"
)

const usage = `usage: supervisord [--can-resume]

Runs the device's rc files; PID 1 starts it. With --can-resume it changes nothing,
and says whether this program could take over from the supervisord that runs.
`

// answer is all that a supervisord with arguments does.
func answer(args []string) int {
	switch {
	case daemon.WantsHelp(args):
		fmt.Print(usage)
		return 0
	case len(args) > 1 || args[0] != "--can-resume":
		fmt.Fprint(os.Stderr, usage)
		return 2
	}
	if err := live.CanResume(); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		return 1
	}
	fmt.Println(name, "can resume")
	return 0
}
