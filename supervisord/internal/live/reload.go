package live

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// maxErrorsShown keeps a refusal within what a gRPC status carries.
const maxErrorsShown = 20

// Reloaded is the outcome of a reload.
type Reloaded struct {
	Old, New *rc.Config
	Changes  []core.ServiceChange
}

// Reload reads the rc files again, and puts them in force unless they have a new error.
func (l *Loop) Reload(ctx context.Context, by string) (done Reloaded, refusal *core.Refusal, err error) {
	c := l.configs
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return done, nil, ctx.Err()
	}
	env := l.freshEnvironment()
	var read layer
	done = Reloaded{Old: c.config, New: rc.Load(devicefs.Host, read.recording(env), c.stack.Late...)}
	if refusal := refuseErrors(done.New.MistakesNotIn(done.Old)); refusal != nil {
		return done, refusal, nil
	}
	next := stack{c.stack.Last + 1, c.stack.Last + 1, c.stack.Late}
	if err := read.save(c.path(next.Last), done.New, new(rc.Config)); err != nil {
		c.prune()
		return done, &core.Refusal{Kind: core.Busy, Message: fmt.Sprintf("nothing was changed, because the files cannot be saved: %v", err)}, nil
	}
	refusal = l.switchTo(done.New, env, next, func(m *core.Machine) (refusal *core.Refusal) {
		done.Changes, refusal = m.Reload(done.New, env, by)
		return refusal
	})
	return done, refusal, nil
}

// freshEnvironment has the users and groups of the partitions that are mounted by now.
func (l *Loop) freshEnvironment() rc.Environment {
	return rc.Environment{Property: l.runner.Property, IDs: ids.Load(devicefs.Host)}
}

func refuseErrors(mistakes []rc.Diagnostic) *core.Refusal {
	mistakes = slices.DeleteFunc(mistakes, func(d rc.Diagnostic) bool { return d.Severity != rc.Error })
	if len(mistakes) == 0 {
		return nil
	}
	lines := []string{fmt.Sprintf("nothing was changed; new errors in the rc files: %d", len(mistakes))}
	for _, d := range mistakes[:min(len(mistakes), maxErrorsShown)] {
		lines = append(lines, fmt.Sprintf("%.300s", strings.ReplaceAll(d.String(), "\n", `\n`)))
	}
	return &core.Refusal{Kind: core.Failed, Message: strings.ToValidUTF8(strings.Join(lines, "\n"), "\ufffd")}
}

// extend loads the rc files that mount_all has made reachable.
func (l *Loop) extend(late []rc.Import, by string) error {
	c := l.configs
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	env := l.freshEnvironment()
	var read layer
	config, next := c.config.Extend(devicefs.Host, read.recording(env), late...), c.stack
	for _, named := range late {
		if !slices.ContainsFunc(next.Late, func(known rc.Import) bool { return known.Path == named.Path }) {
			next.Late = append(slices.Clip(next.Late), named)
		}
	}
	if len(config.Sources) > len(c.config.Sources) || len(config.Diagnostics) > len(c.config.Diagnostics) {
		next.Last++
		if err := read.save(c.path(next.Last), config, c.config); err != nil {
			return fmt.Errorf("its rc files are not loaded, because they cannot be saved: %w", err)
		}
	}
	// It is refused only in a shutdown, which needs no more files.
	l.switchTo(config, env, next, func(m *core.Machine) *core.Refusal { return m.Extend(config, env, by) })
	return nil
}

// switchTo has the machine take a configuration whose layers are saved.
func (l *Loop) switchTo(config *rc.Config, env rc.Environment, next stack, take func(*core.Machine) *core.Refusal) (refusal *core.Refusal) {
	_, _ = l.Do(context.Background(), func(m *core.Machine) { // That context never ends.
		if refusal = take(m); refusal == nil {
			l.env, l.store.stack, l.store.stackUnsaved = env, next, true
			l.watchKeys()
			l.urgency.set(l.machine.Awaited())
		}
	})
	if refusal == nil {
		l.configs.config, l.configs.stack = config, next
	}
	l.configs.prune()
	return refusal
}
