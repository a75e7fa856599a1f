// Package simview writes the report of a simulated boot for a person to read.
package simview

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/initkit/initkit/deploy/internal/paint"
	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/simulation"
)

// maxLoopShown keeps a loop with many bystanders readable.
const maxLoopShown = 20

type view struct {
	out *bufio.Writer
	paint.Palette
	seconds float64
}

// Write writes a report. It ends with how the device is left, which so stays on the screen.
func Write(w io.Writer, report simulation.Report) error {
	v := view{out: bufio.NewWriter(w), Palette: paint.For(w)}
	for _, stage := range report.Stages {
		v.stage(stage)
	}
	v.section("Actions that never ran", len(report.NeverRan))
	for _, a := range report.NeverRan {
		v.line(1, plain, "%s: on %s: %s", a.Place, a.Trigger, a.Reason)
	}
	v.services("Services that never started", report.Services, func(s simulation.Service) bool { return s.Starts == 0 && s.State != "restarting" })
	v.services("Services that keep restarting", report.Services, func(s simulation.Service) bool { return s.State == "restarting" })
	v.section("Assumptions", len(report.Assumptions))
	for _, a := range report.Assumptions {
		v.line(1, plain, "%s", a)
	}
	v.line(0, plain, "")
	v.summary(report)
	return v.out.Flush()
}

func plain(text string) string { return text }

func (v *view) line(depth int, style func(string) string, format string, args ...any) {
	fmt.Fprintln(v.out, strings.Repeat("  ", depth)+style(console.Escape(fmt.Sprintf(format, args...))))
}

func (v *view) section(title string, count int) {
	if count > 0 {
		v.line(0, plain, "")
		v.line(0, v.Bold, "%s (%d):", title, count)
	}
}

func (v *view) services(title string, all []simulation.Service, belongs func(simulation.Service) bool) {
	var chosen []simulation.Service
	for _, s := range all {
		if belongs(s) {
			chosen = append(chosen, s)
		}
	}
	v.section(title, len(chosen))
	for _, s := range chosen {
		v.line(1, plain, "%s: %s: %s", s.Place, s.Name, s.Reason)
	}
}

func (v *view) stage(s simulation.Stage) {
	if s.Name != "boot" {
		v.line(0, plain, "")
	}
	v.line(0, v.Bold, "== %s", s.Name)
	// What a command brings about stands beneath it.
	var command *simulation.Entry
	for _, e := range s.Trace {
		if e.Seconds != v.seconds {
			v.seconds, command = e.Seconds, nil
			v.line(0, v.Dim, "at %v", time.Duration(e.Seconds*float64(time.Second)).Round(time.Millisecond))
		}
		switch e.Kind {
		case simulation.EventEntry:
			command = nil
			v.event(e)
		case simulation.ActionEntry:
			command = nil
			v.line(1, plain, "%s", placed(e, "on "+e.Text))
		case simulation.CommandEntry:
			command = &e
			v.command(e)
		case simulation.ServiceEntry:
			v.service(e, command)
		case simulation.NoticeEntry:
			depth := 0
			if command != nil {
				depth = 3
			}
			v.line(depth, v.Yellow, "%s", placed(e, e.Text))
		}
	}
	if s.Refusal != "" {
		v.line(0, v.Red, "cannot %s: %s", s.Name, s.Refusal)
	}
	v.end(s.End)
}

func placed(e simulation.Entry, text string) string {
	if e.File == "" {
		return text
	}
	return e.String() + ": " + text
}

func (v *view) event(e simulation.Entry) {
	if e.Text == "property:*" {
		v.line(0, v.Bold, "event property:* (property triggers come alive)")
	} else {
		v.line(0, v.Bold, "event %s, from %s", e.Text, e.Reason)
	}
}

func (v *view) command(e simulation.Entry) {
	switch {
	case e.Skipped:
		v.line(2, v.Dim, "%s (skipped)", placed(e, e.Text))
	case e.Error != "":
		v.line(2, v.Red, "%s (fails: %s)", placed(e, e.Text), e.Error)
	default:
		v.line(2, plain, "%s", placed(e, e.Text))
	}
}

func (v *view) service(e simulation.Entry, command *simulation.Entry) {
	itsDoing := command != nil && strings.HasSuffix(e.Reason, " at "+command.String())
	switch {
	case e.State == "running" && itsDoing:
		v.line(3, v.Green, "service %s starts: %s", e.Service, e.Text)
	case e.State == "running":
		v.line(0, v.Green, "service %s starts: %s (%s)", e.Service, e.Text, e.Reason)
	case itsDoing:
		v.line(3, plain, "service %s is %s", e.Service, e.State)
	default:
		v.line(0, plain, "service %s is %s: %s", e.Service, e.State, e.Reason)
	}
}

func (v *view) styleOf(end simulation.End) func(string) string {
	if end.Outcome == simulation.Idle || end.Outcome == simulation.Shutdown {
		return v.Green
	}
	return v.Red
}

func (v *view) end(end simulation.End) {
	v.line(0, v.styleOf(end), "=> %s", end.Message)
	for i, e := range end.Loop {
		if i == maxLoopShown {
			v.line(1, plain, "and %d more", len(end.Loop)-i)
			break
		}
		switch e.Kind {
		case simulation.ActionEntry:
			e.Text = "on " + e.Text
		case simulation.ServiceEntry:
			e.Text = fmt.Sprintf("service %s is %s", e.Service, e.State)
		default:
		}
		v.line(1, plain, "repeats: %s", placed(e, e.Text))
	}
	if verb, argument, found := strings.Cut(end.Release, " "); found {
		flags := "--" + verb + " " + forShell(argument)
		if verb == "set" {
			flags += " (or --skip-waits)"
		}
		v.line(1, plain, "to go on, add %s", flags)
	}
}

func forShell(word string) string {
	if strings.ContainsAny(word, " \t\n\"'\\$`&|;<>()*?[]{}#~!") {
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return word
}

func (v *view) summary(report simulation.Report) {
	var commands, failed, running int
	for _, stage := range report.Stages {
		for _, e := range stage.Trace {
			if e.Kind == simulation.CommandEntry {
				if commands++; e.Error != "" && !e.Skipped {
					failed++
				}
			}
		}
	}
	for _, s := range report.Services {
		if s.State == "running" {
			running++
		}
	}
	v.line(0, plain, "Files: %d. Commands: %d, of which %d fail. Services: %d, of which %d run.", len(report.Files), commands, failed, len(report.Services), running)
	for _, stage := range report.Stages {
		if stage.Refusal != "" {
			v.line(0, v.Red, "cannot %s: %s", stage.Name, stage.Refusal)
		}
	}
	v.end(report.Stages[len(report.Stages)-1].End)
}
