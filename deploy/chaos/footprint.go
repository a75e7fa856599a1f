package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/initkit/initkit/deploy/internal/daemons"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
)

// footprint is what a process holds.
type footprint struct {
	Descriptors int `json:"descriptors"`
	// KiB is its anonymous memory.
	KiB int `json:"kib"`
}

// footprints has an entry for PID 1, for each daemon, and for the saved state.
type footprints map[string]footprint

const (
	initHolder  = "init"
	stateHolder = layout.StateDir
)

// ageInit gives PID 1 enough orphans to make its first collection of garbage, which takes memory once.
func ageInit() error {
	return exec.Command("sh", "-c", "for n in $(seq 300); do (: &); done").Run()
}

// weigh measures the daemons just after a start, so that it compares like with like.
// Whatever they leak across their deaths is in what they inherit or load.
func (s *storm) weigh() footprints {
	for _, d := range daemons.All {
		s.renew(d)
	}
	s.settle()
	// The checker's own clients connect on first use.
	s.setThroughAPI("chaos.weighed", proc.Now().String())
	return s.measureAll()
}

// workInCalm looks for what a daemon leaks while it lives. The first third of the work is to warm it up.
func (s *storm) workInCalm() {
	const untilIdle = 2500 * time.Millisecond // By then a daemon has given its garbage back.
	after := func(work time.Duration) footprints {
		s.workDuring(func() { time.Sleep(work) })
		time.Sleep(untilIdle)
		return s.measureAll()
	}
	s.report.Warm = after(s.calm / 3)
	s.report.Worn = after(s.calm * 2 / 3)
	s.judgeGrowth(inTheCalm, s.report.Warm, s.report.Worn)
}

func (s *storm) measureAll() footprints {
	all := footprints{}
	for _, d := range daemons.All {
		if p, ok := s.awaitProcess(d); ok {
			all[d.Name] = measure(p)
		}
	}
	all[initHolder], all[stateHolder] = measure(daemons.Process{PID: 1}), footprint{KiB: stateKiB()}
	return all
}

func measure(p daemons.Process) (f footprint) {
	open, _ := os.ReadDir(p.Path("fd")) // One that has ended holds nothing.
	status, _ := os.ReadFile(p.Path("status"))
	_, anonymous, _ := strings.Cut(string(status), "RssAnon:")
	_, _ = fmt.Sscan(anonymous, &f.KiB)
	f.Descriptors = len(open)
	return f
}

func stateKiB() (total int) {
	_ = filepath.Walk(layout.StateDir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil { // A file may be renamed meanwhile.
			total += int(info.Sys().(*syscall.Stat_t).Blocks / 2)
		}
		return nil
	})
	return total
}

// span is a stretch of the run over which nothing may grow.
type span string

const (
	inTheCalm      span = "in the calm"
	acrossTheStorm span = "across the storm"
)

// allowedKiB leaves room for garbage: a Go heap, like a state file, grows to twice its live size
// before it is compacted. A process that lives on gives that back, but for pages that are partly used.
func (s span) allowedKiB(holder string, before int) int {
	switch {
	case holder == initHolder:
		return before + 1536
	case s == inTheCalm && holder != stateHolder:
		return before + 3072
	}
	return 2*before + 2048
}

func (s *storm) judgeGrowth(over span, earlier, later footprints) {
	for holder, before := range earlier {
		after, allowed := later[holder], over.allowedKiB(holder, before.KiB)
		p, isProcess := s.known[holder]
		if holder == initHolder {
			p, isProcess = daemons.Process{PID: 1}, true
		}
		// A connection that has just ended may not be closed yet, nor its garbage collected.
		if isProcess {
			s.eventually(func() bool {
				after = measure(p)
				return after.Descriptors <= before.Descriptors && after.KiB <= allowed
			})
		}
		if later[holder] = after; after.Descriptors > before.Descriptors {
			s.report.fault(descriptorGrowth, "%s, %s had %d descriptors, and has %d", over, holder, before.Descriptors, after.Descriptors)
		}
		if after.KiB > allowed {
			s.report.fault(memoryGrowth, "%s, %s had %d KiB, and has %d", over, holder, before.KiB, after.KiB)
		}
	}
}
