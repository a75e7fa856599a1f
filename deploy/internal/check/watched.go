package check

import (
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/proto/sysprop"
)

var serviceStates = []string{"running", "stopping", "stopped", "restarting", "waiting", "listening"}

// checkWatched reports the triggers and the waits for a value that no property can ever have.
func (c *checker) checkWatched(f *file, w *world) {
	for _, action := range f.actions {
		for _, condition := range action.Trigger.Conditions {
			c.checkCondition(action.Position, condition, w)
		}
	}
	for _, s := range f.steps {
		if op, ok := s.op.(rc.WaitForProp); ok && s.literal(op.Name) && s.literal(op.Value) {
			c.checkCondition(s.Position, rc.Condition{Name: op.Name, Value: op.Value}, w)
		}
	}
}

func (c *checker) checkCondition(at rc.Position, condition rc.Condition, w *world) {
	if sysprop.Validate(condition.Name, "") != nil {
		c.warn(at, codeNeverFired, "no property can have the name %.100q", condition.Name)
		return
	}
	prefix, service, _ := strings.Cut(strings.TrimPrefix(condition.Name, "init."), ".")
	if !strings.HasPrefix(condition.Name, "init.") || !slices.Contains([]string{"svc", "svc_ready", "svc_debug_pid"}, prefix) {
		return
	}
	if !w.services.has(service) {
		hint := c.hints.For(service, w.services.list)
		if hint != "" || c.tree != nil && !slices.Contains(c.tree.Own, service) {
			c.warn(at, codeUnknownService, "no file here defines the service %q, so %s is never set%s", service, condition.Name, hint)
		}
	}
	if value := condition.Value; prefix == "svc" && value != "*" && value != "" && !slices.Contains(serviceStates, value) {
		c.warn(at, codeNeverFired, "a service is never %.60q; its states are %s", value, strings.Join(serviceStates, ", "))
	}
}
