package live

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/system"
)

// run carries out a command on the system. It may block for ever.
func (l *Loop) run(e core.Effect, env rc.Environment) {
	var outcome system.Outcome
	op, err := rc.ParseCommand(e.Run.Words, env.IDs)
	if op, ok := op.(rc.SystemOp); ok && err == nil {
		outcome, err = l.runner.Run(op, e)
	}
	if outcome.Import {
		if importErr := l.extend(outcome.Imports, fmt.Sprintf("%s at %s", e.Run, e.Run.Position)); importErr != nil {
			outcome.Warnings = append(outcome.Warnings, importErr.Error())
		}
	}
	if outcome.ID = e.ID; err != nil {
		outcome.Error, outcome.NotFound = err.Error(), errors.Is(err, fs.ErrNotExist)
	}
	l.done(outcome.Result)
}
