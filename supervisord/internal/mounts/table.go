package mounts

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
)

const entryPatience = 20 * time.Second

// Job is one command on an fstab. It passes over what is done already, so it may be repeated.
type Job struct {
	Property expand.Lookup
	// Run runs a program to its end.
	Run func(argv ...string) (proc.Exit, error)

	// Failures are the entries that count against the command, and Warnings all other trouble.
	Failures, Warnings []string
	// Mounted holds the entries that it has mounted.
	Mounted []fstab.Entry
}

func describe(e fstab.Entry, err error) string {
	subject := e.Target
	if e.Swap() {
		subject = e.Source
	}
	return fmt.Sprintf("%s: %s: %v", e.Where(), subject, err)
}

func (j *Job) warn(e fstab.Entry, err error) { j.Warnings = append(j.Warnings, describe(e, err)) }

func (j *Job) fail(e fstab.Entry, err error) {
	if err != nil && e.NoFail {
		j.warn(e, err)
	} else if err != nil {
		j.Failures = append(j.Failures, describe(e, err))
	}
}

// MountAll mounts a stage's entries in order. Neighbours with one mount point are alternatives.
func (j *Job) MountAll(entries []fstab.Entry, stage rc.MountStage) {
	eachMountPoint(entries, stage, j.mountOneOf)
}

// RehearseAll is [Job.MountAll] for a machine where each source that may be used is there and sound. It mounts nothing.
func (j *Job) RehearseAll(entries []fstab.Entry, stage rc.MountStage) {
	obstacle := func(e fstab.Entry) error {
		_, err := e.Device(j.Property)
		return cmp.Or(e.Refusal(j.Property), err)
	}
	eachMountPoint(entries, stage, func(alternatives []fstab.Entry) {
		if i := slices.IndexFunc(alternatives, func(e fstab.Entry) bool { return obstacle(e) == nil }); i >= 0 {
			j.Mounted = append(j.Mounted, alternatives[i])
			return
		}
		for _, e := range alternatives {
			j.fail(e, obstacle(e))
		}
	})
}

func eachMountPoint(entries []fstab.Entry, stage rc.MountStage, mount func(alternatives []fstab.Entry)) {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e fstab.Entry) bool {
		return !e.Mountable() || stage == rc.EarlyMounts && e.Late || stage == rc.LateMounts && !e.Late
	})
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && entries[n].Target == entries[0].Target {
			n++
		}
		mount(entries[:n])
		entries = entries[n:]
	}
}

// attempt is an alternative, and how far it got.
type attempt struct {
	fstab.Entry
	// device is empty if it was not found, or may not be used.
	device string
	err    error
}

func (j *Job) mountOneOf(alternatives []fstab.Entry) {
	if first := alternatives[0]; first.Flags&unix.MS_REMOUNT == 0 && isMountPoint(first.Target) {
		// A predecessor may have died between binding it and restricting it.
		if sameFile(first.Source, first.Target) {
			j.fail(first, Finish(first.Target, first.Options))
		}
		return
	}
	var attempts []attempt
	for _, e := range alternatives {
		a := attempt{Entry: e}
		// One wait for a source is enough.
		a.Wait = a.Wait && !slices.ContainsFunc(attempts, func(before attempt) bool { return before.Wait && before.Source == e.Source })
		if a.device, a.err = j.device(a.Entry); a.err == nil {
			e.Type = typeOn(a.device, e.Type) // The check goes by the type.
			j.check(e, a.device)
			if a.err = j.mount(e, a.device); a.err == nil {
				return
			}
		}
		attempts = append(attempts, a)
	}
	for i := range attempts {
		if a := &attempts[i]; a.Formattable && readHead(a.device, blankSize).blank() {
			if a.err = j.format(a.Entry, a.device); a.err == nil {
				a.err = j.mount(a.Entry, a.device)
			}
			if a.err == nil {
				return
			}
		}
	}
	for _, a := range attempts {
		j.fail(a.Entry, a.err)
	}
}

// typeOn narrows "auto", or a list of types, to the one that a device is seen to hold.
func typeOn(device, kind string) string {
	if kind != "auto" && !strings.Contains(kind, ",") {
		return kind
	}
	held := readHead(device, superblocksEnd).fileSystem().kind
	if held != "" && (kind == "auto" || slices.Contains(strings.Split(kind, ","), held)) {
		return held
	}
	return kind
}

// device finds an entry's source, if it may be used.
func (j *Job) device(e fstab.Entry) (string, error) {
	if err := e.Refusal(j.Property); err != nil {
		return "", err
	}
	source, err := e.Device(j.Property)
	if err != nil {
		return "", err
	}
	if e.Logical && !exists(source) {
		return "", fmt.Errorf("initkit does not set up dynamic partitions, and there is no %s", source)
	}
	var patience time.Duration
	if e.Wait {
		patience = entryPatience
	}
	device, err := locate(source, patience)
	if err == nil && changesMachine(e, device) {
		err = container.Check(container.Disks, j.Property)
	}
	if err != nil {
		return "", err
	}
	return device, nil
}

// changesMachine reports whether an entry has an effect outside its mount namespace.
func changesMachine(e fstab.Entry, device string) bool {
	info, err := os.Stat(device)
	isDisk := err == nil && info.Mode().Type() == os.ModeDevice
	remountsDisk := e.Flags&(unix.MS_REMOUNT|unix.MS_BIND) == unix.MS_REMOUNT && e.Type != "tmpfs"
	return isDisk || remountsDisk || e.Swap() || e.Loop
}

func (j *Job) mount(e fstab.Entry, device string) error {
	info, err := os.Lstat(e.Target)
	if err == nil && info.Mode().Type() == os.ModeSymlink {
		err = errors.Join(safepath.Remove(e.Target), safepath.Mkdir(e.Target, 0o755))
	} else if err != nil {
		err = safepath.MkdirAll(e.Target, 0o755)
	}
	if err == nil {
		err = mount(device, e.Target, e.Type, e.Options)
	}
	if err == nil {
		err = Finish(e.Target, e.Options)
	}
	if err == nil {
		j.Mounted = append(j.Mounted, e)
	}
	return err
}

// UnmountAll unmounts what MountAll would mount, in reverse.
func (j *Job) UnmountAll(entries []fstab.Entry) {
	tried := map[string]bool{}
	for _, e := range slices.Backward(entries) {
		if e.Mountable() && e.Flags&unix.MS_REMOUNT == 0 && !tried[e.Target] && isMountPoint(e.Target) {
			tried[e.Target] = true
			j.fail(e, Unmount(e.Target))
		}
	}
}
