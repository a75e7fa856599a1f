package mounts

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/layout"
)

func isExt(e fstab.Entry) bool { return e.Type == "ext2" || e.Type == "ext3" || e.Type == "ext4" }

// findProgram returns the first of the programs that is on the device's PATH.
func findProgram(names ...string) (string, error) {
	for _, name := range names {
		for _, dir := range filepath.SplitList(layout.Path) {
			if path := filepath.Join(dir, name); unix.Access(path, unix.X_OK) == nil {
				return path, nil
			}
		}
	}
	return "", errors.New("there is no program " + strings.Join(names, " or "))
}

// check runs fsck if that is asked for or needed. Whether what it leaves is fit to mount is for the kernel to say.
func (j *Job) check(e fstab.Entry, device string) {
	names, flag := []string{"fsck." + e.Type}, "-a"
	if isExt(e) {
		// e2fsck -y would take a file system of another type for a damaged one, and might "repair" it.
		if start := readHead(device, superblocksEnd); !start.isExt() || !e.Check && !start.uncleanExt() {
			return
		}
		names, flag = []string{"e2fsck", "fsck." + e.Type}, "-y"
	} else if !e.Check || !mayHold(e.Type, device) {
		return
	}
	program, err := findProgram(names...)
	if err != nil && !e.Check {
		return // The kernel replays the journal.
	}
	if err == nil {
		const uncorrected = 4 // Lower statuses say that errors were corrected.
		exit, runErr := j.Run(program, flag, device)
		if err = runErr; err == nil && (exit.Code >= uncorrected || exit.Signal != 0) {
			err = fmt.Errorf("%s %v", program, exit)
		}
	}
	if err != nil {
		j.warn(e, fmt.Errorf("check: %w; mounting it as it is", err))
	}
}

// mayHold reports whether a device is neither erased nor known to be of another type.
func mayHold(kind, device string) bool {
	start := readHead(device, blankSize)
	contents := start.contents()
	return len(start) > 0 && !start.blank() && (contents == "" || contents == kind || contents == bootSector)
}

func (j *Job) format(e fstab.Entry, device string) error {
	names, args := []string{"mkfs." + e.Type}, []string{device}
	if isExt(e) {
		names, args = []string{"mke2fs", "mkfs." + e.Type}, []string{"-q", "-t", e.Type, device}
	} else if e.Type == "f2fs" {
		names = append(names, "make_f2fs")
	}
	program, err := findProgram(names...)
	if err != nil {
		return fmt.Errorf("%s is blank, and cannot be formatted: %w", device, err)
	}
	j.warn(e, fmt.Errorf("%s was blank; formatting it as %s", device, e.Type))
	exit, err := j.Run(append([]string{program}, args...)...)
	if err == nil && !exit.Clean() {
		return fmt.Errorf("%s %v", program, exit)
	}
	return err
}
