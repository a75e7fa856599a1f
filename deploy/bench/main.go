// Command bench measures initkit beside its peers, and prints the table of
// docs/performance.md. "make bench" builds what it needs, and runs it.
//
// A trial is one boot of a device, in which the probe takes some figures. A row
// compares the medians of two figures.
package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
)

func main() {
	l := lab{corpus: os.Getenv("INITKIT_TESTDATA")}
	flag.StringVar(&l.out, "out", "out", "the `DIR` that make has built into")
	flag.StringVar(&l.kernel, "kernel", "", "the kernel `FILE` for the rows that need a VM")
	flag.StringVar(&l.modules, "modules", "", "the `DIR` of its modules")
	flag.BoolVar(&l.alone, "alone", false, "leave the peers out")
	flag.BoolVar(&l.smoke, "smoke", false, "do so little work that the figures mean nothing")
	rounds := flag.Int("rounds", 3, "take the median of `N` rounds")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: bench [flags] [ROW...]\n\nRows: %s\n\n", strings.Join(rowNames(), " "))
		flag.PrintDefaults()
	}
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err == nil && *rounds < 1 {
		err = fmt.Errorf("-rounds is %d, and must be at least 1", *rounds)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	measured, err := l.measure(chosen, *rounds)
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
	fmt.Print(table(chosen, measured))
}

func rowNames() (names []string) {
	for _, r := range rows {
		names = append(names, r.name)
	}
	return names
}

// choose returns the rows that are named, or else all.
func choose(names []string) ([]row, error) {
	for _, name := range names {
		if !slices.Contains(rowNames(), name) {
			return nil, fmt.Errorf("there is no row %q; the rows are: %s", name, strings.Join(rowNames(), " "))
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(names) > 0 && !slices.Contains(names, r.name) }), nil
}

// measure makes the trials that the rows need. They take turns, so that a change in
// the machine's load falls on initkit and its peers alike.
func (l lab) measure(rows []row, rounds int) (results, error) {
	var trials []trial
	samples, measured := results{}, results{}
	for _, r := range rows {
		for _, s := range slices.Concat([]source{r.ours}, r.against, r.also) {
			t := l.scale(s.trial)
			if samples[t] == nil {
				trials, samples[t] = append(trials, t), figure.Samples{}
			}
			measured[s.trial] = samples[t]
		}
	}
	trials = slices.DeleteFunc(trials, func(t trial) bool {
		why := l.lacks(t)
		if why != "" {
			fmt.Fprintf(os.Stderr, "no %s: %s\n", t, why)
		}
		return why != ""
	})
	for round := range rounds {
		for _, t := range trials {
			if t.once && round > 0 {
				continue
			}
			report, err := l.run(t)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", t, err)
			}
			fmt.Fprintf(os.Stderr, "round %d, %s: %s\n", round+1, t, report)
			for name, value := range report {
				samples[t].Add(name, value)
			}
		}
	}
	return measured, nil
}
