package hostcli

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/simulation"
)

// maxWait keeps the sum of the waits far from the end of the clock.
const maxWait = 365 * 24 * time.Hour

// registerSteps adds the flags that are what-if steps. They share a list, which so keeps their order.
func registerSteps(flags *pflag.FlagSet, steps *[]simulation.Step) {
	add := func(name, usage string, parse func(text string) (simulation.Step, error)) {
		flags.Func(name, usage, func(text string) error {
			step, err := parse(text)
			if err == nil {
				*steps = append(*steps, step)
			}
			return err
		})
	}
	add("set", "step: set a property, given as `NAME=VALUE`", func(text string) (simulation.Step, error) {
		name, value, found := strings.Cut(text, "=")
		if !found {
			return nil, errors.New("write NAME=VALUE")
		}
		return simulation.Set{Name: name, Value: value}, nil
	})
	add("kill", "step: kill the process of `SERVICE`", func(text string) (simulation.Step, error) {
		return simulation.Kill{Service: rc.ServiceName(text)}, nil
	})
	add("trigger", "step: fire `EVENT`", func(text string) (simulation.Step, error) {
		event, err := rc.ParseEvent(text)
		return simulation.Trigger{Event: event}, err
	})
	add("wait", "step: let `DURATION` pass", func(text string) (simulation.Step, error) {
		span, err := time.ParseDuration(text)
		if err != nil || span < 0 || span > maxWait {
			return nil, errors.New("write a duration of up to a year, such as 30s or 2h")
		}
		return simulation.Wait{Span: span}, nil
	})
}
