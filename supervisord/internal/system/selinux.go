package system

import (
	"cmp"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/selinux"
)

func (j *job) selinux(op rc.SELinuxOp) error {
	if !selinux.Enabled() {
		j.Skipped = &rc.Skip{Keyword: rc.Keyword(j.effect.Run.Words[0]), Support: rc.SELinux}
		return nil
	}
	switch op := op.(type) {
	case rc.SetEnforce:
		return selinux.SetEnforce(op.On)
	case rc.SetBoolean:
		return selinux.SetBoolean(op.Name, op.On)
	case rc.SetLabel:
		// The kernel does not let a process with threads change its own domain.
		if err := selinux.Check(op.Label); err != nil {
			return err
		}
		scope := j.effect.Scope
		scope.Domain, j.Scope = op.Label, &scope
	case rc.Relabel:
		contexts, err := selinux.LoadFileContexts("/")
		if contexts == nil {
			return err
		}
		for _, path := range op.Paths {
			err = cmp.Or(err, contexts.Relabel(j.absolute(path), op))
		}
		return err
	}
	return nil
}
