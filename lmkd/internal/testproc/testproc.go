// Package testproc builds a /proc for tests, in a temporary folder.
//
// Its memory files were recorded in a 256 MiB QEMU machine with Linux 6.1, whose
// root is in memory. Those with a number are pairs, a moment apart.
//
//	idle                        nothing runs
//	filling, nearly-gone, gone  a hog leaves 13%, 9% and 3% of memory, with no swap
//	io-1, io-2                  150 MiB of a disk are read over and over
//	thrash-1, thrash-2          40 MiB are, while a hog leaves room for 30
//	disk-1, disk-2              a hog is being swapped to a large disk
//	zram-1, zram-2              a hog is being swapped to zram, which cannot shrink it
package testproc

import (
	"embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

//go:embed recorded
var recorded embed.FS

// PID is above any that a kernel gives out, so a stray signal to it, or to a later one, reaches nobody.
const PID proc.PID = 5_000_000

// Proc is the folder.
type Proc struct {
	t   testing.TB
	Dir string
}

// New returns a folder named proc that holds a recording.
func New(tb testing.TB, recording string) Proc {
	tb.Helper()
	if procfs.Page() != 4 {
		tb.Skip("the recordings count in pages of 4 KiB")
	}
	p := Proc{tb, filepath.Join(tb.TempDir(), "proc")}
	p.Play(recording)
	return p
}

// Check fails the test on an error.
func (p Proc) Check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// Play replaces the memory files with a recording.
func (p Proc) Play(recording string) {
	data, err := recorded.ReadFile("recorded/" + recording)
	p.Check(err)
	for _, part := range strings.Split(string(data), "== ")[1:] {
		name, text, _ := strings.Cut(part, "\n")
		p.Write(name, text)
	}
}

// Write sets a file's contents.
func (p Proc) Write(name, text string) {
	path := filepath.Join(p.Dir, name)
	p.Check(errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)))
}

// Read returns a file's contents.
func (p Proc) Read(name string) string {
	data, err := os.ReadFile(filepath.Join(p.Dir, name))
	p.Check(err)
	return string(data)
}

// Open opens the folder until the test ends.
func (p Proc) Open() *procfs.FS {
	f, err := procfs.Open(p.Dir)
	p.Check(err)
	p.t.Cleanup(f.Close)
	return f
}

// Process describes a process.
type Process struct {
	PID, Leader    proc.PID
	Name           string
	UID            ids.UID
	RSS, Swap      procfs.KB
	Score, Ticks   int
	Zombie, Killed bool
}

// Add creates or replaces processes.
func (p Proc) Add(processes ...Process) {
	for _, s := range processes {
		if s.Leader == 0 {
			s.Leader = s.PID
		}
		status := fmt.Sprintf("Tgid:\t%d\nUid:\t%d\t0\t0\t0\n", s.Leader, s.UID)
		if !s.Zombie {
			status += fmt.Sprintf("VmRSS:\t%8d kB\nRssFile:\t       4 kB\nVmSwap:\t%8d kB\n", s.RSS, s.Swap)
		}
		if s.Killed {
			status += "ShdPnd:\t0000000000000100\n"
		}
		dir := fmt.Sprint(s.PID)
		p.Write(dir+"/status", status)
		p.Write(dir+"/stat", fmt.Sprintf("%d (%s) S 1 1 1 0 -1 4194304 30680 0 7 0 16 132 0 0 20 0 4 0 %d 1428406272 32036\n", s.PID, s.Name, s.Ticks))
		p.Write(dir+"/oom_score_adj", fmt.Sprintln(s.Score))
	}
}

// Remove ends a process.
func (p Proc) Remove(pid proc.PID) { p.Check(os.RemoveAll(filepath.Join(p.Dir, fmt.Sprint(pid)))) }
