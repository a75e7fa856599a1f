package main

import "github.com/initkit/initkit/deploy/bench/internal/figure"

// row is one line of the table.
type row struct {
	name, work string
	unit       unit
	ours       source
	// The ratio is to the least of against. The others are only shown.
	against, also []source
	target        target
}

// target is the most that a row's ratio, or else its figure, may be.
type target struct{ ratio, figure float64 }

// source is where a figure comes from.
type source struct {
	label string
	trial trial
	name  figure.Name
}

// of is one of the trial's figures.
func (t trial) of(name figure.Name) source { return source{trial: t, name: name} }

// by is the same figure with peers doing the work.
func (s source) by(peers ...string) (all []source) {
	for _, peer := range peers {
		s.label, s.trial.peer = peer, peer
		all = append(all, s)
	}
	return all
}

// withLogd is the same figure with the services' output captured.
func (s source) withLogd() []source {
	s.trial.logged = true
	return s.as("itself with logd")
}

// as is the figure beside another.
func (s source) as(label string) []source {
	s.label = label
	return []source{s}
}

var (
	start200  = trial{work: starting, size: 200}
	start1000 = trial{work: starting, size: 1000}
	start2000 = trial{work: starting, size: 2000}
	chain400  = trial{work: chaining, size: 400}
	chain4000 = trial{work: chaining, size: 4000}
	dry1000   = trial{work: simulating, size: 1000}
	dry10000  = trial{work: simulating, size: 10_000}
	calls     = trial{work: serving, size: 100_000}
	respawns  = trial{work: respawning, size: 30}
	kills     = trial{work: recovering, size: 9}
	reads     = trial{work: reading, size: 300}
	sets      = trial{work: setting, size: 3000}
	coldboot  = trial{work: coldbooting, size: 1}
	shortages = trial{work: squeezing, size: 9}
	minute    = trial{work: idling, size: 60}
)

var rows = []row{
	{
		name: "start-200", work: "Launch until 200 services have run", unit: millis, target: target{ratio: 0.4},
		ours: start200.of(figure.Time), against: start200.of(figure.Time).by("s6", "runit"), also: start200.of(figure.Time).withLogd(),
	}, {
		name: "start-1000", work: "Launch until 1,000 have run", unit: millis, target: target{ratio: 0.4},
		ours: start1000.of(figure.Time), against: start1000.of(figure.Time).by("s6", "runit"),
	}, {
		name: "start-2000", work: "Launch until 2,000 have run", unit: millis, target: target{ratio: 2.2},
		ours: start2000.of(figure.Time), against: start1000.of(figure.Time).as("its own 1,000"),
	}, {
		name: "chain", work: "Launch until 4,000 have run, each after the last", unit: millis, target: target{ratio: 12},
		ours: chain4000.of(figure.Time), against: chain400.of(figure.Time).as("its own 400"),
	}, {
		name: "chain-simulate", work: "`initkit simulate` on 10,000 of those", unit: millis, target: target{ratio: 12},
		ours: dry10000.of(figure.Time), against: dry1000.of(figure.Time).as("its own 1,000"),
	}, {
		name: "memory-200", work: "Memory with 200 services", unit: mebibytes, target: target{ratio: 1},
		ours: start200.of(figure.Memory), against: start200.of(figure.Memory).by("s6", "runit"),
		also: start200.of(figure.Private).as("its own private part"),
	}, {
		name: "memory-1000", work: "Memory with 1,000 services", unit: mebibytes, target: target{ratio: 1.0 / 3},
		ours: start1000.of(figure.Memory), against: start1000.of(figure.Memory).by("s6", "runit"),
		also: start1000.of(figure.Private).as("its own private part"),
	}, {
		name: "memory-idle", work: "Memory of the `device` profile", unit: mebibytes, target: target{figure: 28 << 20},
		ours: calls.of(figure.Memory), also: calls.of(figure.Private).as("its own private part"),
	}, {
		name: "memory-used", work: "The same after 100,000 calls", unit: mebibytes, target: target{figure: 28 << 20},
		ours: calls.of(figure.Used), also: calls.of(figure.UsedPrivate).as("its own private part"),
	}, {
		name: "memory-init", work: "Memory of PID 1", unit: mebibytes, target: target{figure: 2.5 * (1 << 20)},
		ours: calls.of("init"),
	}, {
		name: "respawn", work: "A service's death until its replacement runs", unit: millis, target: target{ratio: 1},
		ours: respawns.of(figure.Time), against: respawns.of(figure.Time).by("runit"), also: respawns.of(figure.Time).withLogd(),
	}, {
		name: "recovery", work: "A daemon's death until its API answers", unit: millis, target: target{figure: 0.1},
		ours: kills.of(figure.Time), also: append(kills.of("propd").as("propd"), kills.of("supervisord").as("supervisord")...),
	}, {
		name: "read", work: "Property read by name", unit: nanos, target: target{figure: 45e-9},
		ours: reads.of(figure.ByName), against: reads.of(figure.Walk).as("trie walk"),
	}, {
		name: "read-handle", work: "Property read through a handle", unit: nanos, target: target{figure: 10e-9},
		ours: reads.of(figure.ByHandle), against: reads.of(figure.Walk).as("trie walk"),
	}, {
		name: "read-allocs", work: "Allocations in reading them all", unit: count, target: target{figure: 0},
		ours: reads.of(figure.Allocations),
	}, {
		name: "set", work: "Property set over gRPC", unit: micros, target: target{ratio: 1.25},
		ours: sets.of(figure.Set), against: sets.of(figure.EmptyCall).as("empty call"), also: sets.of(figure.TunedCall).as("with a daemon's settings"),
	}, {
		name: "trigger", work: "A set until its triggered command has run", unit: micros, target: target{ratio: 3},
		ours: sets.of(figure.Trigger), against: sets.of(figure.EmptyCall).as("empty call"), also: sets.of(figure.TunedCall).as("with a daemon's settings"),
	}, {
		name: "getprop", work: "`getprop NAME` as a process", unit: millis, target: target{ratio: 1.5},
		ours: reads.of(figure.Getprop), against: reads.of(figure.EmptyProgram).as("empty Go program"),
	}, {
		name: "coldboot", work: "Coldboot", unit: millis, target: target{ratio: 0.5},
		ours: coldboot.of(figure.Time), against: coldboot.of(figure.Time).by("udevd", "udevd without rules"),
		also: coldboot.of(figure.Time).by("mdev"),
	}, {
		name: "shortage", work: "Memory shortage until the hog is dead", unit: millis, target: target{ratio: 1},
		ours: shortages.of(figure.Time), against: shortages.of(figure.Time).by("earlyoom"),
	}, {
		name: "shortage-oom", work: "Kills by the kernel in 9 shortages", unit: count, target: target{figure: 0},
		ours: shortages.of(figure.KernelKills), also: shortages.of(figure.KernelKills).by("earlyoom"),
	}, {
		name: "idle", work: "Wake-ups of a process in an idle minute", unit: count, target: target{ratio: 2},
		ours: minute.of(figure.Wakes), against: minute.of(figure.Sleeper).as("sleeping Go program"),
		also: minute.of(figure.Feeding).as("a feeding of the watchdog"),
	},
}
