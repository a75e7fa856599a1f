// Package figure is what the benchmark's probe reports from inside a device.
package figure

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Name says what was measured. A process's name stands for its own share of the trial.
type Name string

// Times are in seconds, and memory is in bytes of PSS.
const (
	// Time is what the trial is about.
	Time Name = "time"
	// CPU is the processor time of the supervising processes. No row shows it, but
	// a busy machine disturbs it less than it does Time.
	CPU    Name = "cpu"
	Memory Name = "memory"
	// Private is the part of Memory that is no file's.
	Private Name = "private"
	// Used and UsedPrivate are Memory and Private after many calls.
	Used        Name = "used"
	UsedPrivate Name = "used-private"

	EmptyCall Name = "empty-call"
	TunedCall Name = "tuned-call"
	Set       Name = "set"
	Trigger   Name = "trigger"

	Properties   Name = "properties"
	Walk         Name = "walk"
	ByName       Name = "by-name"
	ByHandle     Name = "by-handle"
	Allocations  Name = "allocations"
	Getprop      Name = "getprop"
	EmptyProgram Name = "empty-program"

	KernelKills Name = "kernel-kills"
	// Wakes is the most wake-ups of any one process.
	Wakes Name = "wakes"
	// Feeding is those of all processes together, for one feeding of the watchdog.
	Feeding Name = "feeding"
	// Sleeper is those of a Go program that only sleeps.
	Sleeper Name = "sleeper"
)

// Report is the result of one trial.
type Report map[Name]float64

// Median returns the middle one of some samples, of which there must be one.
func Median(samples []float64) float64 {
	sorted := slices.Sorted(slices.Values(samples))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// Samples collects repeated measurements.
type Samples map[Name][]float64

// Add adds one sample.
func (s Samples) Add(name Name, value float64) { s[name] = append(s[name], value) }

// Medians returns the median of each name's samples.
func (s Samples) Medians() Report {
	report := Report{}
	for name, samples := range s {
		report[name] = Median(samples)
	}
	return report
}

func (r Report) String() string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(r)) {
		words = append(words, fmt.Sprintf("%s=%.4g", name, r[name]))
	}
	return strings.Join(words, " ")
}
