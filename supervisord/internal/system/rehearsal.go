package system

import (
	"path"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/mounts"
)

// Rehearse is [Runner.Run] for a machine whose kernel refuses nothing. It only reads the device's files.
func Rehearse(root devicefs.Root, property expand.Lookup, op rc.SystemOp, e core.Effect) (Outcome, error) {
	j := job{effect: e}
	switch op := op.(type) {
	case rc.Enter:
		scope := e.Scope
		if scope.Dir = unlessTop(j.absolute(op.Path)); op.Root {
			scope.Root, scope.Dir = unlessTop(path.Join("/", scope.Root, scope.Dir)), ""
		}
		j.Scope = &scope
	case rc.MountAll:
		table, err := fstab.Default(root, property)
		if op.Path != "" {
			table, err = fstab.Read(root, path.Join(e.Scope.Root, j.absolute(op.Path)))
		}
		if err != nil {
			err = withoutTable(op.Fstab, err)
			j.publishFailure(op.Stage, err)
			return j.Outcome, err
		}
		m := mounts.Job{Property: property}
		err = j.workOn(table, &m, func(m *mounts.Job, entries []fstab.Entry) { m.RehearseAll(entries, op.Stage) })
		j.followMounts(op, &m, 0)
		j.publishFailure(op.Stage, err)
		return j.Outcome, err
	}
	return j.Outcome, nil
}
