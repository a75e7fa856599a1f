package live

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// stackKey is the record, among the machine's, that names its configuration. It is absent for the boot's.
const stackKey = "config"

// store is supervisord's state on tmpfs.
type store struct {
	log   *console.Log
	state *journal.Journal
	found journal.Records
	batch journal.Batch
	// stack changes in the same commit as the machine that takes the configuration.
	stack        stack
	stackUnsaved bool
}

func openStore(dir string, log *console.Log) (s *store, err error) {
	s = &store{log: log}
	if s.state, s.found, err = journal.Open(statePath(dir), core.StateVersion); err != nil {
		return nil, err
	}
	return s, errors.Join(s.checkNotLost(), checkLaunches(dir, s.found))
}

func (s *store) resuming() bool { return len(s.found) > 0 }

// load returns the saved machine, or else a new one for the rc files on disk.
func (s *store) load(c *configs, env rc.Environment) (*core.Machine, error) {
	if s.resuming() {
		machine, err := s.restore(c, env)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
		}
		s.found = nil
		return machine, nil
	}
	var boot layer
	c.config = rc.Load(devicefs.Host, boot.recording(env))
	if err := boot.save(c.path(0), c.config, new(rc.Config)); err != nil {
		return nil, err
	}
	machine := core.Boot(c.config, env, proc.Now())
	machine.SaveAll(&s.batch)
	return machine, s.state.Replace(&s.batch)
}

func (s *store) restore(c *configs, env rc.Environment) (*core.Machine, error) {
	if saved, ok := s.found[stackKey]; ok {
		if err := json.Unmarshal(saved, &s.stack); err != nil {
			return nil, err
		}
	}
	if err := c.restore(s.stack, env); err != nil {
		return nil, err
	}
	return core.Restore(c.config, env, s.found)
}

func (s *store) putStack(b *journal.Batch) {
	data, _ := json.Marshal(s.stack) // It is plain data.
	b.Put(stackKey, data)
}

// commit saves what has changed, and reports whether anything had. A full /dev
// costs the ability to recover, and does not stop the supervision.
func (s *store) commit(m *core.Machine) bool {
	s.batch.Reset()
	if s.stackUnsaved {
		s.putStack(&s.batch)
		s.stackUnsaved = false
	}
	if m.Save(&s.batch); s.batch.Empty() {
		return false
	}
	whole := func(b *journal.Batch) {
		m.SaveAll(b)
		s.putStack(b)
	}
	if err := s.state.Keep(&s.batch, whole); err != nil {
		s.log.Report(err)
	}
	return true
}
