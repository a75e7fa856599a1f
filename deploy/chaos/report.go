package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
)

// verdict is a kind of fault.
type verdict string

const (
	lostSets         verdict = "lost sets"
	rewritten        verdict = "rewritten ro. properties"
	brokenWatch      verdict = "changes missed or repeated in a watch"
	lostTriggers     verdict = "lost triggers"
	repeatedCommands verdict = "repeated commands"
	duplicated       verdict = "duplicated services"
	wronglyRestarted verdict = "wrongly restarted services"
	missing          verdict = "missing services"
	wrongExits       verdict = "wrong exit statuses"
	failedCalls      verdict = "failed calls"
	crashes          verdict = "daemons that ended by themselves"
	zombies          verdict = "zombies"
	descriptorGrowth verdict = "growth in descriptors"
	memoryGrowth     verdict = "growth in memory"
)

var verdicts = []verdict{
	lostSets, rewritten, brokenWatch, lostTriggers, repeatedCommands, duplicated, wronglyRestarted, missing,
	wrongExits, failedCalls, crashes, zombies, descriptorGrowth, memoryGrowth,
}

// maxExamples is how many faults of each kind are spelled out.
const maxExamples = 3

// report is the outcome. Any goroutine may add to it.
type report struct {
	mu sync.Mutex

	Seed uint64 `json:"seed"`
	// Done counts the kills, and the work that was done among them.
	Done     map[string]int       `json:"done"`
	Faults   map[verdict]int      `json:"faults"`
	Examples map[verdict][]string `json:"examples"`
	Before   footprints           `json:"before"`
	After    footprints           `json:"after"`
	Recovery []timing             `json:"recovery"`
	// Warm and Worn are of the same processes, early and late in the calm.
	Warm footprints `json:"warm,omitempty"`
	Worn footprints `json:"worn,omitempty"`
}

func newReport(seed uint64) *report {
	r := &report{Seed: seed, Done: map[string]int{}, Faults: map[verdict]int{}, Examples: map[verdict][]string{}}
	for _, v := range verdicts {
		r.Faults[v] = 0
	}
	return r
}

func (r *report) did(what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Done[what]++
}

func (r *report) fault(v verdict, format string, args ...any) { r.faults(v, 1, format, args...) }

func (r *report) faults(v verdict, count int, format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Faults[v] += count; len(r.Examples[v]) < maxExamples {
		r.Examples[v] = append(r.Examples[v], fmt.Sprintf(format, args...))
	}
}

func (r *report) passed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.Examples) == 0
}

func (r *report) print(out io.Writer, asJSON bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if asJSON {
		return json.NewEncoder(out).Encode(r)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "DONE, WITH SEED %d\tCOUNT\n", r.Seed)
	for _, what := range slices.Sorted(maps.Keys(r.Done)) {
		fmt.Fprintf(table, "%s\t%d\n", what, r.Done[what])
	}
	printGrowth(table, inTheCalm, r.Warm, r.Worn)
	printGrowth(table, acrossTheStorm, r.Before, r.After)
	if len(r.Recovery) > 0 {
		fmt.Fprint(table, "\nFROM A KILL TO AN ANSWER\tMEDIAN\tSLOWEST\n")
	}
	for _, t := range r.Recovery {
		fmt.Fprintf(table, "%s\t%.1f ms\t%.1f ms\n", t.Daemon, t.MedianMS, t.SlowestMS)
	}
	fmt.Fprint(table, "\nFAULT\tCOUNT\n")
	for _, v := range verdicts {
		fmt.Fprintf(table, "%s\t%d\n", v, r.Faults[v])
	}
	for _, v := range verdicts {
		for _, example := range r.Examples[v] {
			fmt.Fprintf(table, "%s: %s\n", v, example)
		}
	}
	return table.Flush()
}

func printGrowth(table io.Writer, over span, earlier, later footprints) {
	if len(later) > 0 {
		fmt.Fprintf(table, "\n%s\tDESCRIPTORS\tAFTER\tKiB\tAFTER\n", strings.ToUpper(string(over)))
	}
	for _, name := range slices.Sorted(maps.Keys(later)) {
		before, after := earlier[name], later[name]
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\n", name, before.Descriptors, after.Descriptors, before.KiB, after.KiB)
	}
}
