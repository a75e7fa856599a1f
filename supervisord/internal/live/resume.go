package live

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

// stateDir holds all that supervisord leaves to its successor.
const stateDir = layout.StateDir + "/supervisord"

func statePath(dir string) string { return filepath.Join(dir, "state") }

func slotPath(dir string) string { return filepath.Join(dir, "launch") }

// checkLaunches fails if a launch was under way, and there is no telling whether it forked.
func checkLaunches(dir string, found journal.Records) error {
	if err := spawn.CheckSlot(slotPath(dir)); err != nil && core.Launching(found) {
		return fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
	}
	return nil
}

// checkNotLost fails if there is no state although PID 1 has seen a supervisord at work.
func (s *store) checkNotLost() error {
	if !s.resuming() && os.Getenv(initlink.ResumeVariable) != "" {
		return fmt.Errorf("%s: %w: it has been removed", statePath(stateDir), journal.ErrUnreadable)
	}
	return nil
}

// CanResume returns why this program could not take over from the supervisord that runs. It changes nothing.
func CanResume() error {
	area, err := sysprop.Open(sysprop.Dir)
	if err == nil {
		_, err = readSaved(stateDir, rc.Environment{Property: area.Get, IDs: ids.Load(devicefs.Host)})
	}
	return err
}

func readSaved(dir string, env rc.Environment) (*core.Machine, error) {
	found, err := journal.Read(statePath(dir), core.StateVersion)
	if err == nil {
		err = checkLaunches(dir, found)
	}
	if err != nil {
		return nil, err
	}
	return (&store{found: found}).restore(&configs{dir: dir}, env)
}
