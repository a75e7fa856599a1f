package system

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/proto/sysprop"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/mounts"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

// A lane's latest mount or umount is noted in the file "mount.LANE": one record,
// from the effect's id to the mount that was on top at its target.
const noteVersion journal.Version = 1

// once keeps a successor from repeating a mount or an umount that has happened,
// which would stack a second mount, or remove the one beneath.
func (j *job) once(target string, change func() error) error {
	if j.happened(mounts.IDOf(target)) {
		return nil
	}
	return change()
}

// happened notes the mount that is on top, and reports whether an earlier try of this effect noted another.
func (j *job) happened(now mounts.ID) (happened bool) {
	key := journal.Key(strconv.FormatUint(uint64(j.effect.ID), 10))
	_ = thread.Outside(func() error { // A full /dev must not stop a mount.
		file, notes, err := journal.OpenOrSetAside(filepath.Join(j.dir, fmt.Sprint("mount.", j.effect.Lane)), noteVersion, j.warn)
		if err != nil {
			return err
		}
		defer file.Close()
		if before, again := notes[key]; again {
			happened = mounts.ID(before) != now
			return nil
		}
		var note journal.Batch
		note.Put(key, []byte(now))
		return file.Replace(&note)
	})
	return happened
}

func (j *job) warn(err error) { j.Warnings = append(j.Warnings, err.Error()) }

func (j *job) mount(op rc.Mount) error {
	for _, word := range op.Ignored {
		j.Warnings = append(j.Warnings, fmt.Sprintf("%q is ignored: it is no flag, and a file system's own options come last", word))
	}
	err := j.once(op.Target, func() error { return mounts.Mount(op) })
	if err == nil {
		err = mounts.Finish(op.Target, op.Options)
	}
	if err != nil && op.Optional {
		j.warn(err)
		return nil
	}
	return err
}

func (j *job) mountAll(op rc.MountAll) error {
	began := proc.Now()
	var done *mounts.Job
	err := j.withTable(op.Fstab, func(m *mounts.Job, entries []fstab.Entry) {
		m.MountAll(entries, op.Stage)
		done = m
	})
	if done != nil {
		j.followMounts(op, done, proc.Now()-began)
	}
	j.publishFailure(op.Stage, err)
	return err
}

// publishFailure lets "initkit health" and triggers see that a stage has failed, until it succeeds.
func (j *job) publishFailure(stage rc.MountStage, err error) {
	reason := ""
	if err != nil {
		reason = err.Error()
		reason = strings.ToValidUTF8(reason[:min(len(reason), sysprop.MaxValueLen)], "")
	}
	j.Update = append(j.Update, core.Set{Name: fstab.FailureProperty + string(stage), Value: reason})
}

// followMounts asks for what comes after a mount_all that has found its fstab.
func (j *job) followMounts(op rc.MountAll, m *mounts.Job, took time.Duration) {
	for _, e := range m.Mounted {
		if e.Target == "/data" {
			j.publish("ro.fstype.data", e.Type)
		}
	}
	j.publish("ro.boottime.init.mount_all."+string(op.Stage), strconv.FormatInt(took.Milliseconds(), 10))
	j.Import = op.Stage != rc.LateMounts || op.Imports != nil
	for _, name := range op.Imports {
		j.Imports = append(j.Imports, rc.Import{Position: j.effect.Run.Position, Path: path.Join(j.effect.Scope.Root, j.absolute(name))})
	}
	if m.Failures == nil && op.Stage != rc.EarlyMounts {
		j.publish("ro.crypto.state", "unsupported")
		j.Event = "nonencrypted"
	}
}

func (j *job) publish(name, value string) {
	j.Publish = append(j.Publish, core.Set{Name: name, Value: value})
}

// remember keeps the default fstab's entries, since one of them may mount over
// their file, and gives them back once that is gone.
func (j *job) remember(table fstab.Table, err error) (fstab.Table, error) {
	_ = thread.Outside(func() error {
		last := journal.Value[[]fstab.Entry]{Path: filepath.Join(j.dir, "fstab"), Version: noteVersion, Report: j.warn}
		if entries := last.Load(); err == nil {
			last.Save(j.savable(table.Entries))
		} else if errors.Is(err, fs.ErrNotExist) && entries != nil {
			table.Entries, err = entries, nil
		}
		return nil
	})
	return table, err
}

// savable leaves out the entries that JSON would give back with other names.
func (j *job) savable(entries []fstab.Entry) (kept []fstab.Entry) {
	for _, e := range entries {
		if utf8.ValidString(strings.Join([]string{e.Source, e.Target, e.Type, e.Data}, " ")) {
			kept = append(kept, e)
		} else {
			j.warn(fmt.Errorf("%s: the entry is not UTF-8; it is forgotten if a mount hides its file", e.Where()))
		}
	}
	return kept
}

// withTable does some work on an fstab's entries, if there is an fstab.
func (j *job) withTable(which rc.Fstab, work func(*mounts.Job, []fstab.Entry)) (err error) {
	var table fstab.Table
	if which.Path == "" {
		table, err = j.remember(fstab.Default(devicefs.Host, j.Property))
	} else {
		table, err = fstab.Read(devicefs.Host, j.absolute(which.Path))
	}
	if err != nil {
		return withoutTable(which, err)
	}
	lock, err := j.lockDisks()
	if err != nil {
		return err
	}
	defer unlockDisks(lock)
	m := mounts.Job{Property: j.Property, Run: func(argv ...string) (proc.Exit, error) { return j.runTool(lock, argv) }}
	return j.workOn(table, &m, work)
}

// withoutTable returns the outcome of a command whose fstab cannot be read.
func withoutTable(which rc.Fstab, err error) error {
	if which.IfPresent && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return errors.New(err.Error()) // Unlike other missing files, this one is an error.
}

func (j *job) workOn(table fstab.Table, m *mounts.Job, work func(*mounts.Job, []fstab.Entry)) error {
	for _, problem := range table.Problems {
		if problem.LeftOut {
			m.Failures = append(m.Failures, problem.String())
		} else {
			m.Warnings = append(m.Warnings, problem.String())
		}
	}
	work(m, table.Entries)
	if j.Warnings = summary(append(j.Warnings, m.Warnings...)); m.Failures != nil {
		return errors.New(strings.Join(summary(m.Failures), "; "))
	}
	return nil
}

// summary keeps a file that is no fstab at all from flooding the console.
func summary(messages []string) []string {
	const most = 20
	if len(messages) <= most {
		return messages
	}
	return append(messages[:most], fmt.Sprintf("and %d more", len(messages)-most))
}
