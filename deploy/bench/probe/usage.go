package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/proc"
)

// named returns the processes that have one of the names, of which there must be some.
func named(names ...string) ([]int, error) {
	var pids []int
	for _, pid := range proc.All() {
		if name, err := os.ReadFile(fmt.Sprintf("/proc/%d/comm", pid)); err == nil && slices.Contains(names, strings.TrimSpace(string(name))) {
			pids = append(pids, int(pid))
		}
	}
	if pids == nil {
		return nil, fmt.Errorf("no process is named %s", strings.Join(names, " or "))
	}
	return pids, nil
}

// numberAfter returns the number that follows a label in a file.
func numberAfter(label, file string) (n float64, err error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), label)
	if _, err := fmt.Sscan(rest, &n); err != nil {
		return 0, fmt.Errorf("%s has no number after %q", file, label)
	}
	return n, nil
}

func threadsOf(pid int) []string {
	dirs, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", pid)) // The pattern is well formed.
	return dirs
}

// usage is what some processes have used.
type usage struct {
	memory, private float64
	cpu             time.Duration
}

func usageOf(names ...string) (total usage, err error) {
	pids, err := named(names...)
	for _, pid := range pids {
		for label, sum := range map[string]*float64{"\nPss:": &total.memory, "\nAnonymous:": &total.private} {
			kib, err := numberAfter(label, fmt.Sprintf("/proc/%d/smaps_rollup", pid))
			if err != nil {
				return total, err
			}
			*sum += kib * 1024
		}
		for _, thread := range threadsOf(pid) {
			ns, _ := numberAfter("", thread+"/schedstat") // Not every kernel has it.
			total.cpu += time.Duration(ns)
		}
	}
	return total, err
}
