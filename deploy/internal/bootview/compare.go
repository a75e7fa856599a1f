package bootview

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"
)

// seconds is a time that JSON has as a number.
type seconds time.Duration

func (s seconds) MarshalJSON() ([]byte, error) { return json.Marshal(time.Duration(s).Seconds()) }

// change is a time in two boots. It is nil for the one that lacks it.
type change struct {
	Name   string   `json:"name,omitempty"`
	Place  string   `json:"place,omitempty"`
	Before *seconds `json:"before"`
	After  *seconds `json:"after"`
}

func (c change) difference() time.Duration {
	return time.Duration(*cmp.Or(c.After, new(seconds)) - *cmp.Or(c.Before, new(seconds)))
}

// Comparison is how a boot differs from an earlier one. Its JSON is part of the command's output.
type Comparison struct {
	Boot  change `json:"boot"`
	Queue change `json:"queue"`
	// Commands holds how long each took, and Services when each was ready. The greatest change comes first.
	Commands []change `json:"commands"`
	Services []change `json:"services"`
}

// Compare matches commands by their words, since lines move, and the same words by their order.
func Compare(before, after *Boot) Comparison {
	return Comparison{
		Boot:     change{Before: before.wholeTime(), After: after.wholeTime()},
		Queue:    change{Before: before.queueTime(), After: after.queueTime()},
		Commands: match(before.commandTimes(), after.commandTimes()),
		Services: match(before.serviceTimes(), after.serviceTimes()),
	}
}

// wholeTime is nil for a boot that was not over.
func (b *Boot) wholeTime() *seconds {
	if b.booting || len(b.waitsFor) > 0 {
		return nil
	}
	return new(seconds(b.end))
}

func (b *Boot) queueTime() *seconds {
	if b.booting {
		return nil
	}
	return new(seconds(b.emptied))
}

// reading is a time in one boot, or nil.
type reading struct {
	name, place string
	time        *seconds
}

func (b *Boot) commandTimes() (all []reading) {
	for _, c := range b.commands() {
		all = append(all, reading{c.GetName(), c.place(), new(seconds(c.took()))})
	}
	return all
}

func (b *Boot) serviceTimes() (all []reading) {
	for _, s := range b.services {
		if at, ok := s.ready(); ok {
			all = append(all, reading{name: s.name, time: new(seconds(at))})
		}
	}
	return all
}

func match(before, after []reading) []change {
	changes, unmatched := []change{}, map[string][]int{}
	for i, r := range before {
		changes, unmatched[r.name] = append(changes, change{r.name, r.place, r.time, nil}), append(unmatched[r.name], i)
	}
	for _, r := range after {
		if same := unmatched[r.name]; len(same) > 0 {
			changes[same[0]].Place, changes[same[0]].After, unmatched[r.name] = r.place, r.time, same[1:]
		} else {
			changes = append(changes, change{r.name, r.place, nil, r.time})
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(b.difference().Abs(), a.difference().Abs()) })
	return changes
}

// WriteText lists the greatest changes.
func (c Comparison) WriteText(out io.Writer) error {
	t := newTable(out)
	t.row("UNTIL", "BEFORE", "AFTER", "CHANGE")
	t.change("the queue ran empty", c.Queue)
	t.change("the boot ended", c.Boot)
	t.changes("COMMAND", c.Commands)
	t.changes("UNTIL READY", c.Services)
	return t.Flush()
}

func (t table) changes(heading string, changes []change) {
	changes = slices.DeleteFunc(slices.Clone(changes), func(c change) bool { return c.Before != nil && c.After != nil && c.difference() == 0 })
	if len(changes) == 0 {
		return
	}
	fmt.Fprint(t, "\t\t\t\n") // Empty cells keep the columns of all the lists in line.
	t.row(heading, "BEFORE", "AFTER", "CHANGE")
	for _, c := range changes[:min(len(changes), listed)] {
		if c.Place != "" {
			c.Name = c.Place + ": " + c.Name
		}
		t.change(c.Name, c)
	}
	if more := len(changes) - listed; more > 0 {
		t.row(fmt.Sprintf("and %d more; --json has all", more), "", "", "")
	}
}

func (t table) change(name string, c change) {
	switch {
	case c.Before == nil && c.After == nil:
	case c.Before == nil:
		t.row(name, "-", brief(time.Duration(*c.After)), "new")
	case c.After == nil:
		t.row(name, brief(time.Duration(*c.Before)), "-", "gone")
	case c.difference() < 0:
		t.row(name, brief(time.Duration(*c.Before)), brief(time.Duration(*c.After)), brief(c.difference()))
	default:
		t.row(name, brief(time.Duration(*c.Before)), brief(time.Duration(*c.After)), "+"+brief(c.difference()))
	}
}
