package core

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

// Allocations stand in for time: a search of all services for each of them would make its own.
func TestAChainOfServicesCostsInProportion(t *testing.T) {
	cost := func(size int) float64 {
		var text strings.Builder
		text.WriteString("on late-init\n class_start default\nservice s0 /s\n")
		for i := 1; i < size; i++ {
			fmt.Fprintf(&text, "service s%d /s\n after s%d\n", i, i-1)
		}
		return testing.AllocsPerRun(1, func() {
			env := rc.Environment{Property: func(string) string { return "" }}
			config := new(rc.Config)
			config.Add(rc.Source{Path: "t.rc", Text: text.String()}, env)
			m, launches := Boot(config, env, time.Second), 0
			for busy := true; busy; {
				busy = m.Step()
				for _, e := range m.TakeEffects() {
					if e.Launch != nil {
						launches++
					}
					m.Done(Result{ID: e.ID, PID: proc.PID(launches)})
					busy = true
				}
			}
			if launches != size {
				t.Fatalf("%d of %d services were launched", launches, size)
			}
		})
	}
	if small, large := cost(100), cost(1000); large > 11*small {
		t.Errorf("100 services make %.0f allocations, and 1,000 make %.0f", small, large)
	}
}
