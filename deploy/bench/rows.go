package main

import "github.com/initkit/initkit/deploy/bench/internal/figure"

// source is where a figure comes from.
type source struct {
	label string
	trial trial
	name  figure.Name
}

// row is one line of the table.
type row struct {
	name, work string
	unit       unit
	ours       source
	// beside are what it is compared with. The ratio is to the least of them.
	beside []source
	target target
}

// target is the most that a row's ratio, or else its figure, may be.
type target struct{ ratio, figure float64 }

func ours(w *work, size int, name figure.Name) source {
	return source{trial: trial{work: w, size: size}, name: name}
}

// by is the same figure with peers doing the work.
func (s source) by(peers ...string) (all []source) {
	for _, peer := range peers {
		s.label, s.trial.peer = peer, peer
		all = append(all, s)
	}
	return all
}

// as is the figure as a baseline for another.
func (s source) as(label string) []source {
	s.label = label
	return []source{s}
}

func started(n int) source        { return ours(starting, n, figure.Time) }
func supervising(n int) source    { return ours(starting, n, figure.Memory) }
func called(n figure.Name) source { return ours(setting, 3000, n) }

var (
	respawned = ours(respawning, 30, figure.Time)
	emptyCall = called(figure.EmptyCall).as("empty call")
)

var rows = []row{
	{"start-200", "Launch until 200 services have run", millis, started(200), started(200).by("s6", "runit"), target{ratio: 0.4}},
	{"start-1000", "The same, 1,000", millis, started(1000), started(1000).by("s6", "runit"), target{ratio: 0.4}},
	{"start-2000", "The same, 2,000", millis, started(2000), started(1000).as("initkit's 1,000"), target{ratio: 2.2}},
	{"memory-200", "Memory with 200 services", mebibytes, supervising(200), supervising(200).by("s6", "runit"), target{ratio: 1}},
	{"memory-1000", "The same, 1,000", mebibytes, supervising(1000), supervising(1000).by("s6", "runit"), target{ratio: 1.0 / 3}},
	{"respawn", "A service's death until its replacement runs", millis, respawned, respawned.by("runit"), target{ratio: 1}},
	{"set", "Property set over gRPC", micros, called(figure.Set), emptyCall, target{ratio: 1.25}},
	{"trigger", "A set until its triggered command has run", micros, called(figure.Trigger), emptyCall, target{ratio: 3}},
}
