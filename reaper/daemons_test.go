package reaper

import (
	"os"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
)

func TestAReplacementThatIsSlowToFailHasFailedUnlessItWorked(t *testing.T) {
	null := func() *os.File { return must.Get(os.OpenFile(os.DevNull, os.O_WRONLY, 0)) }
	for worked, want := range map[bool]int{false: 1, true: 0} {
		link, theirs, err := initlink.Pair()
		must.Do(err)
		r := &reaper{log: console.New("init", null()), due: make(chan *daemon)}
		d := &daemon{program: program{good: null(), untried: null()}, started: proc.Now() - time.Minute, vigil: &vigil{link: link, worked: worked}}
		r.died(d, proc.Exit{Code: 1})
		if <-r.due; d.failures != want {
			t.Errorf("worked is %v, and it has %d failures", worked, d.failures)
		}
		d.program.release()
		_, _ = link.Close(), theirs.Close()
	}
}
