package live

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

// The file "config" holds what the boot's configuration was parsed from, so that
// a successor has the same services and actions whatever is on disk by then.
const (
	configVersion journal.Version = 1
	sourceKey                     = "source/"   // And a number from 0; the path, a NUL, the text.
	propertyKey                   = "property/" // And a name; the value that the parser saw.
)

// store is supervisord's state on tmpfs.
type store struct {
	log        *console.Log
	configPath string
	state      *journal.Journal
	found      journal.Records
	batch      journal.Batch
}

func openStore(dir string, log *console.Log) (s *store, err error) {
	s = &store{log: log, configPath: filepath.Join(dir, "config")}
	s.state, s.found, err = journal.Open(filepath.Join(dir, "state"), core.StateVersion)
	return s, err
}

func (s *store) resuming() bool { return len(s.found) > 0 }

// load returns the saved machine, or else a new one for the rc files on disk.
func (s *store) load(env rc.Environment) (*core.Machine, error) {
	file, saved, err := journal.Open(s.configPath, configVersion)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if s.resuming() {
		machine, err := core.Restore(savedConfig(saved, env), env, s.found)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
		}
		s.found = nil
		return machine, nil
	}
	var batch journal.Batch
	recording := env
	recording.Property = func(name string) string {
		value := env.Property(name)
		batch.Put(journal.Key(propertyKey+name), []byte(value))
		return value
	}
	config := rc.Load("/", recording)
	for i, source := range config.Sources {
		batch.Put(journal.Key(sourceKey+strconv.Itoa(i)), []byte(source.Path+"\x00"+source.Text))
	}
	config.Sources = nil
	machine := core.Boot(config, env, proc.Now())
	saveErr := file.Replace(&batch)
	if saveErr == nil {
		machine.SaveAll(&s.batch)
		saveErr = s.state.Replace(&s.batch)
	}
	return machine, saveErr
}

func savedConfig(saved journal.Records, env rc.Environment) *rc.Config {
	env.Property = func(name string) string { return string(saved[journal.Key(propertyKey+name)]) }
	config := new(rc.Config)
	for i := 0; ; i++ {
		source, ok := saved[journal.Key(sourceKey+strconv.Itoa(i))]
		if !ok {
			config.Sources = nil
			return config
		}
		path, text, _ := strings.Cut(string(source), "\x00")
		config.Add(rc.Source{Path: path, Text: text}, env)
	}
}

// commit saves what has changed, and reports whether anything had. A full /dev
// costs the ability to recover, and does not stop the supervision.
func (s *store) commit(m *core.Machine) bool {
	s.batch.Reset()
	if m.Save(&s.batch); s.batch.Empty() {
		return false
	}
	if err := s.state.Keep(&s.batch, m.SaveAll); err != nil {
		s.log.Printf("%v", err)
	}
	return true
}
