package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/proto/sysprop"
)

// setsFile has a NAME=VALUE on each line.
const setsFile = "/bench.sets"

// read measures the ways to read a property, each as the mean of a pass over all of them.
func read(j job) (figure.Report, error) {
	names, err1 := setProperties()
	area, err2 := sysprop.Open(sysprop.Dir)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	var handles []*sysprop.Handle
	for _, name := range names {
		handles = append(handles, area.Handle(name))
	}
	byName := pass(names, area.Lookup)
	byHandle := pass(handles, (*sysprop.Handle).Lookup)
	// A new handle has nothing cached.
	walk := pass(names, func(name string) (string, bool) { return area.Handle(name).Lookup() })
	report, err := interleave(j.size, map[figure.Name]func(int) error{figure.ByName: byName, figure.ByHandle: byHandle, figure.Walk: walk})
	if err != nil {
		return nil, err
	}
	for name := range report {
		report[name] /= float64(len(names))
	}
	report[figure.Properties] = float64(len(names))
	// This is a mean that is rounded down, since the runtime itself allocates now and then.
	report[figure.Allocations] = testing.AllocsPerRun(100, func() { _, _ = byName(0), byHandle(0) }) // They have just succeeded.

	processes, err := interleave(len(names), map[figure.Name]func(int) error{
		figure.EmptyProgram: func(int) error { return exec.Command(layout.BinDir + "/empty").Run() },
		figure.Getprop:      func(i int) error { return exec.Command(layout.BinDir+"/getprop", names[i]).Run() },
	})
	maps.Copy(report, processes)
	return report, err
}

// setProperties returns the names that it has set.
func setProperties() ([]string, error) {
	text, err := os.ReadFile(setsFile)
	var names []string
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "=")
		// Real files also have values that their context's type refuses.
		if sysprop.Set(context.Background(), name, value) == nil && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if err == nil && names == nil {
		err = errors.New("no property could be set")
	}
	return names, err
}

// pass returns a function that looks each key up.
func pass[K string | *sysprop.Handle](keys []K, lookup func(K) (string, bool)) func(int) error {
	return func(int) error {
		for _, key := range keys {
			if _, ok := lookup(key); !ok {
				return errors.New("a property that was set cannot be read")
			}
		}
		return nil
	}
}
