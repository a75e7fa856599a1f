// Package fstab reads Android's fstab, of every release.
//
// No mistake is fatal: a bad line becomes a [Problem] and is left out.
package fstab

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/textfile"
)

// FailureProperty is followed by a stage of mount_all. The value says why that stage has failed.
const FailureProperty = "init.mount_all.failed."

// Entry is one line.
type Entry struct {
	File string
	// Line is 0 for an entry of the device tree.
	Line                 int
	Source, Target, Type string
	Options

	Wait, Check, NoFail, Late, Formattable bool
	// Foreign marks an entry that is for vold or for recovery, or that has noauto.
	Foreign bool
	// Logical says that Source names a dynamic partition.
	Logical bool
	Slot    Slot
	// Needs lists what it must not be mounted without.
	Needs []Protection

	// SwapPriority is nil for the kernel's choice.
	SwapPriority *int
	ZramSize     Size
	ZramStreams  int
}

// Slot says which A/B suffix a source gets.
type Slot int

// The slots.
const (
	NoSlot Slot = iota
	ThisSlot
	OtherSlot
)

// Protection is something that an entry asks for, and that initkit cannot set up.
type Protection string

// The protections.
const (
	Verity     Protection = "verity"
	Encryption Protection = "encryption"
)

// Where returns the entry's file and line.
func (e Entry) Where() string {
	if e.Line == 0 {
		return e.File
	}
	return fmt.Sprintf("%s:%d", e.File, e.Line)
}

// Swap reports whether the entry is for swapon_all.
func (e Entry) Swap() bool { return e.Type == "swap" }

// Mountable reports whether the entry is for mount_all. The root is mounted
// already, and a mount on /system would hide the daemons' own programs.
func (e Entry) Mountable() bool {
	return !e.Foreign && !e.Swap() && e.Type != "emmc" && e.Type != "mtd" && e.Target != "/" && e.Target != "/system"
}

// Problem is a mistake in an entry.
type Problem struct {
	Entry   Entry
	Message string
	// LeftOut is set if the entry is not in the table.
	LeftOut bool
	// Err is the cause, if it lies in a line. UnknownFlag is set if that is a flag, which is ignored.
	Err         error
	UnknownFlag string
}

func (p Problem) String() string { return p.Entry.Where() + ": " + p.Message }

// Table is a parsed fstab.
type Table struct {
	Entries  []Entry
	Problems []Problem
}

// Read parses the file with this name on the device at root.
func Read(root devicefs.Root, name string) (Table, error) {
	// Unlike an rc file, it may be a symlink.
	text, err := root.LinkedText(name)
	if err != nil {
		return Table{}, fmt.Errorf("read %s: %w", name, cause(err))
	}
	return Parse(name, text), nil
}

func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}

// Parse reads the text of a file, as textfile.Decode gives it.
func Parse(name, text string) Table {
	var t Table
	var mistakes textfile.Mistakes
	for number, line := range textfile.Lines(text) {
		t.add(Entry{File: name, Line: number}, strings.Fields(line), &mistakes)
	}
	if t.Entries == nil && t.Problems == nil {
		t.Problems = []Problem{{Entry: Entry{File: name}, Message: "it has no entries"}}
	}
	return t
}

// leastFields leaves out the flags, as Linux's fstab may.
const leastFields = 4

func (t *Table) add(e Entry, fields []string, mistakes *textfile.Mistakes) {
	report := func(p Problem, consequence string) {
		if noted := mistakes.Note(p.Err); errors.Is(noted, p.Err) {
			p.Message = p.Err.Error() + consequence
			t.Problems = append(t.Problems, p)
		} else if noted != nil {
			t.Problems = append(t.Problems, Problem{Entry: e, Message: noted.Error(), Err: noted})
		}
	}
	ignored, err := e.parse(fields)
	switch {
	case errors.Is(err, ErrRecovery):
		if !slices.ContainsFunc(t.Problems, func(p Problem) bool { return errors.Is(p.Err, ErrRecovery) }) {
			report(Problem{Entry: e, LeftOut: true, Err: err}, "; all such lines are left out")
		}
		return
	case err != nil:
		report(Problem{Entry: e, LeftOut: true, Err: err}, "; the entry is left out")
		return
	}
	t.Entries = append(t.Entries, e)
	for _, p := range ignored {
		p.Entry = e
		report(p, "; ignored")
	}
}

// parse returns the flags that it has passed over, as problems with no entry.
func (e *Entry) parse(fields []string) (ignored []Problem, err error) {
	for i, field := range fields {
		if strings.HasPrefix(field, "#") {
			fields = fields[:i]
			break
		}
	}
	switch {
	case len(strings.Join(fields, " ")) > textfile.MaxLine:
		return nil, textfile.ErrLongLine
	case isRecoveryLine(fields):
		return nil, ErrRecovery
	case len(fields) < leastFields:
		return nil, fmt.Errorf("%d fields in place of five: SOURCE DIR TYPE OPTIONS FLAGS, where the last two may be defaults", len(fields))
	case strings.Count(fields[0], `"`)%2 == 1:
		return nil, errors.New(`the source has an open quote; write a space in it as \040`)
	case slices.Contains([]string{"defaults", "ro", "rw"}, strings.Split(fields[2], ",")[0]):
		return nil, fmt.Errorf("%.60q stands where the type belongs: SOURCE DIR TYPE OPTIONS FLAGS", fields[2])
	case strings.Contains(strings.Join(fields, ""), "\x00"):
		return nil, errors.New("the line holds a NUL byte")
	}
	// As in Linux's fstab, \040 is a space.
	e.Source = strings.ReplaceAll(fields[0], `\040`, " ")
	e.Target = path.Clean(strings.ReplaceAll(fields[1], `\040`, " "))
	e.Type = fields[2]
	if err := cmp.Or(CheckSource(e.Source), e.Add(fields[3])); err != nil {
		return nil, err
	}
	e.NoFail, e.Foreign = e.Optional, e.Manual
	if e.Swap() {
		ignored = e.takeSwapOptions()
	}
	ignored = append(ignored, e.takeFlags(fields[4:])...)
	if e.Mountable() && !path.IsAbs(e.Target) {
		return nil, fmt.Errorf("the mount point %.60q is not an absolute path", e.Target)
	}
	return ignored, nil
}
