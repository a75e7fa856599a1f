package shortage

import (
	"os"
	"runtime"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestTheReserveCoversAMachineWithManyProcessors(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(256))
	ReserveThreads(Usual)
	if threads, running := len(must.Get(os.ReadDir("/proc/self/task"))), runtime.GOMAXPROCS(0); threads <= running {
		t.Errorf("there are %d threads, and %d may be wanted at once", threads, running)
	}
}
