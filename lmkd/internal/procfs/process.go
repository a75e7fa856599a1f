package procfs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
)

// ID tells a process from any later one with its pid.
type ID struct {
	PID  proc.PID
	Born time.Duration
}

// Name is a process's name as the kernel keeps it, padded with NULs.
type Name [16]byte

// Bytes returns the name without its padding.
func (n *Name) Bytes() []byte {
	if end := bytes.IndexByte(n[:], 0); end >= 0 {
		return n[:end]
	}
	return n[:]
}

// Process is the state of a process at one moment.
type Process struct {
	ID
	Name                Name
	UID                 ids.UID
	RSS, FileRSS, Swap  KB
	Faults, MajorFaults int64
	// Thread means that the pid is not that of a whole process.
	Thread bool
	// Spent means that killing it would free nothing more: it is a kernel
	// thread or a zombie, or has been killed already.
	Spent bool
}

// ErrGone means that no process has the pid.
var ErrGone = errors.New("no such process")

// Process reads the state of a process.
func (f *FS) Process(pid proc.PID) (Process, error) {
	p := Process{ID: ID{PID: pid}, Spent: true}
	l := f.open(pid, "status")
	p.readStatus(&l)
	if err := f.finish(&l); err != nil {
		return Process{}, err
	}
	l = f.open(pid, "stat")
	p.readStat(&l)
	return p, f.finish(&l)
}

// Score reads a process's oom_score_adj.
func (f *FS) Score(pid proc.PID) (int64, error) {
	l := f.open(pid, "oom_score_adj")
	l.readWhole()
	score := l.number()
	return score, f.finish(&l)
}

// Group reads a process's process group.
func (f *FS) Group(pid proc.PID) (proc.PID, error) {
	l := f.open(pid, "stat")
	l.readWhole()
	l.rest = l.rest[bytes.LastIndexByte(l.rest, ')')+1:]
	_, _ = l.word(), l.word() // Its state and its parent.
	group := l.number()
	return proc.PID(group), f.finish(&l)
}

func (f *FS) open(pid proc.PID, name string) lines {
	f.path = append(append(strconv.AppendInt(f.path[:0], int64(pid), 10), '/'), name...)
	fd, err := f.openPath()
	return lines{fd: fd, buffer: f.text[:], err: err}
}

func (f *FS) finish(l *lines) error {
	if l.fd >= 0 {
		_ = unix.Close(l.fd)
	}
	switch {
	case l.err == nil:
		return nil
	case errors.Is(l.err, unix.ENOENT), errors.Is(l.err, unix.ESRCH):
		return ErrGone
	}
	return fmt.Errorf("read %s/%s: %w", f.root, f.path, l.err)
}

// readWhole takes a short file as one line.
func (l *lines) readWhole() {
	if l.err == nil {
		n, err := unix.Pread(l.fd, l.buffer, 0)
		l.rest, l.err = l.buffer[:max(n, 0)], err
	}
}

func (p *Process) readStatus(l *lines) {
	for l.next() {
		switch string(l.key) {
		case "Tgid:":
			p.Thread = l.number() != int64(p.PID)
		case "Uid:":
			p.UID = ids.UID(l.number())
		case "VmRSS:":
			p.RSS, p.Spent = KB(l.number()), false
		case "RssFile:":
			p.FileRSS = KB(l.number())
		case "VmSwap:":
			p.Swap = KB(l.number())
		case "ShdPnd:":
			// In this hexadecimal mask, SIGKILL is the lowest bit of the third digit from the right.
			if mask := l.word(); len(mask) >= 3 && bytes.IndexByte([]byte("13579bdf"), mask[len(mask)-3]) >= 0 {
				p.Spent = true
			}
		}
	}
}

func (p *Process) readStat(l *lines) {
	const state, faults, majorFaults, startTime = 3, 10, 12, 22 // As proc_pid_stat(5) numbers them.
	l.readWhole()
	// The name may itself hold parentheses, spaces and newlines.
	from, to := bytes.IndexByte(l.rest, '('), bytes.LastIndexByte(l.rest, ')')
	if l.err != nil {
		return
	}
	if from < 0 || to < from {
		l.err = io.ErrUnexpectedEOF
		return
	}
	l.key, l.rest = l.rest[from+1:to], l.rest[to+1:]
	copy(p.Name[:], l.key)
	for field := state; field <= startTime; field++ {
		switch field {
		case faults:
			p.Faults = l.number()
		case majorFaults:
			p.MajorFaults = l.number()
		case startTime:
			p.Born = time.Duration(l.number()) * proc.Tick
		default:
			l.word()
		}
	}
}

// EachPID calls visit for every process. visit may read processes through f.
func (f *FS) EachPID(visit func(proc.PID)) error {
	const lengthAt, nameAt = unsafe.Offsetof(unix.Dirent{}.Reclen), unsafe.Offsetof(unix.Dirent{}.Name)
	_, err := unix.Seek(f.dir, 0, io.SeekStart)
	for n := 1; err == nil && n > 0; {
		n, err = unix.Getdents(f.dir, f.entries[:])
		for rest := f.entries[:max(n, 0)]; len(rest) > 0; rest = rest[binary.NativeEndian.Uint16(rest[lengthAt:]):] {
			name := rest[nameAt:]
			if pid, ok := decimal(name[:bytes.IndexByte(name, 0)]); ok {
				visit(proc.PID(pid))
			}
		}
	}
	if err != nil {
		return fmt.Errorf("list %s: %w", f.root, err)
	}
	return nil
}
