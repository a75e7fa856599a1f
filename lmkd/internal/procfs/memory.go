package procfs

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// Memory is the state of the machine's memory at one moment.
type Memory struct {
	Total KB
	// Free leaves out the contiguous allocator's pages.
	Free KB
	// Available is MemAvailable, and the free pages that the processors keep at
	// hand. The kernel leaves those out, and all of a victim's memory can land there.
	Available KB

	ActiveFile, InactiveFile KB
	// Anon is what could be swapped out. Shared is tmpfs and the like.
	Anon, Shared KB
	// Cache is the page cache, less what cannot be dropped.
	Cache KB

	SwapTotal, SwapFree KB
	// SwapInRAM means zram, whose free space is of no use without free memory.
	SwapInRAM bool

	// The watermarks of all zones, with the pages that each holds back from the others.
	MinMark, LowMark, HighMark KB

	// These count since boot.
	DirectScans, BackgroundScans int64
	Refaulted                    KB
	FullStall                    time.Duration

	// FullPercent is how much of the last 10 seconds all tasks were stalled, rounded down.
	FullPercent int64
}

// File is the size of the lists from which the kernel drops cached pages.
func (m *Memory) File() KB { return m.ActiveFile + m.InactiveFile }

const (
	meminfo = iota
	vmstat
	zoneinfo
	pressure
)

var memoryFiles = [...]string{meminfo: "meminfo", vmstat: "vmstat", zoneinfo: "zoneinfo", pressure: "pressure/memory"}

// Memory reads the present state. The figures of a file that this kernel lacks are 0.
func (f *FS) Memory() (Memory, error) {
	var m Memory
	zswap := false
	for file, fd := range f.files {
		l := lines{fd: fd, buffer: f.text[:]}
		complete := true
		switch {
		case file == meminfo:
			zswap, complete = m.readMeminfo(&l)
		case fd < 0:
		case file == vmstat:
			complete = m.readVmstat(&l, Page())
		case file == zoneinfo:
			complete = m.readZoneinfo(&l, Page())
		default:
			complete = m.readPressure(&l)
		}
		if l.err == nil && !complete {
			l.err = errors.New("it lacks lines that every kernel gives")
		}
		if l.err != nil {
			return Memory{}, fmt.Errorf("read %s/%s: %w", f.root, memoryFiles[file], l.err)
		}
	}
	// zswap uses zram's allocator, but has a disk behind it.
	m.SwapInRAM = m.SwapInRAM && !zswap
	return m, nil
}

func (m *Memory) readMeminfo(l *lines) (zswap, complete bool) {
	m.Free, m.Available, m.SwapFree = -1, -1, -1
	var contiguous KB
	for l.next() {
		switch string(l.key) {
		case "MemTotal:":
			m.Total = KB(l.number())
		case "MemFree:":
			m.Free = KB(l.number())
		case "CmaFree:":
			contiguous = KB(l.number())
		case "MemAvailable:":
			m.Available = KB(l.number())
		case "Active(file):":
			m.ActiveFile = KB(l.number())
		case "Inactive(file):":
			m.InactiveFile = KB(l.number())
		case "Active(anon):", "Inactive(anon):":
			m.Anon += KB(l.number())
		case "Cached:", "Buffers:":
			m.Cache += KB(l.number())
		case "Unevictable:":
			m.Cache -= KB(l.number())
		case "Shmem:":
			m.Shared = KB(l.number())
		case "SwapTotal:":
			m.SwapTotal = KB(l.number())
		case "SwapFree:":
			m.SwapFree = KB(l.number())
		case "Zswap:":
			zswap = l.number() > 0
		}
	}
	complete = m.Total > 0 && m.Free >= 0 && m.SwapFree >= 0
	m.Free, m.Cache = m.Free-contiguous, max(m.Cache-m.Shared, 0)
	if m.Available < 0 { // Before Linux 3.14.
		m.Available = m.Free + m.File()
	}
	return zswap, complete
}

func (m *Memory) readVmstat(l *lines, page KB) (complete bool) {
	// Old kernels count the scans by zone, as in pgscan_direct_normal.
	for l.next() {
		switch {
		case string(l.key) == "workingset_refault_file", string(l.key) == "workingset_refault":
			m.Refaulted = KB(l.number()) * page
		case string(l.key) == "nr_zspages":
			m.SwapInRAM = l.number() > 0
		case string(l.key) == "pgscan_direct_throttle":
		case bytes.HasPrefix(l.key, []byte("pgscan_direct")):
			m.DirectScans += l.number()
		case bytes.HasPrefix(l.key, []byte("pgscan_kswapd")), bytes.HasPrefix(l.key, []byte("pgrefill")):
			m.BackgroundScans += l.number()
		}
	}
	return l.offset > 0
}

func (m *Memory) readZoneinfo(l *lines, page KB) (complete bool) {
	var boost, minMark, lowMark, highMark int64
	populated := false
	for l.next() {
		switch string(l.key) {
		case "boost": // It raises the marks against fragmentation, which is no shortage.
			boost = l.number()
		case "min":
			minMark = l.number()
		case "low":
			lowMark = l.number()
		case "high":
			highMark = l.number()
		case "present":
			populated = l.number() > 0
		case "protection:":
			var held int64
			for l.rest = bytes.Trim(l.rest, " ()"); len(l.rest) > 0 && l.err == nil; {
				held = max(held, l.number())
			}
			if populated {
				m.MinMark += KB(minMark-boost+held) * page
				m.LowMark += KB(lowMark-boost+held) * page
				m.HighMark += KB(highMark-boost+held) * page
				complete = true
			}
		case "count:":
			m.Available += KB(l.number()) * page
		}
	}
	return complete
}

func (m *Memory) readPressure(l *lines) (complete bool) {
	for l.next() {
		if string(l.key) != "full" {
			continue
		}
		for name := l.word(); len(name) > 0; name = l.word() {
			switch string(name) {
			case "avg10":
				whole, _, _ := bytes.Cut(l.word(), []byte("."))
				m.FullPercent, complete = decimal(whole)
			case "total":
				m.FullStall = time.Duration(l.number()) * time.Microsecond
			}
		}
	}
	if errors.Is(l.err, unix.EOPNOTSUPP) { // The kernel has PSI, and booted with it off.
		l.err = nil
		return true
	}
	return complete
}
