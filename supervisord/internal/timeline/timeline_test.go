package timeline

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
)

const ms = time.Millisecond

var somewhere = rc.Position{File: "t.rc", Line: 1}

func trigger(at int, name string, after rc.ServiceName) core.Record {
	return core.Record{Kind: core.TriggerRecord, Time: time.Duration(at) * ms, Text: name, After: after}
}

func command(from, to int, text string) core.Record {
	return core.Record{Kind: core.CommandRecord, Time: time.Duration(to) * ms, Duration: time.Duration(to-from) * ms, Words: strings.Fields(text), Position: somewhere}
}

func launch(from, to int, name, after rc.ServiceName) core.Record {
	return core.Record{Kind: core.ServiceRecord, State: core.Running, Time: time.Duration(to) * ms, Duration: time.Duration(to-from) * ms, Service: name, After: after}
}

func check(t *testing.T, spans []Span, want ...string) {
	t.Helper()
	var got []string
	for _, s := range spans {
		kind := []string{"event", "action", "command", "onrestart", "waiting", "launching", "preparing", "running", "idle"}[s.Kind]
		got = append(got, strings.TrimSpace(fmt.Sprintf("%d-%d %s %s %s", s.From/ms, s.To/ms, kind, s.Name, s.Error)))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestThePathLeadsThroughTriggersNeedsAndCrashes(t *testing.T) {
	got := Of(Boot{
		Status:   core.Status{Phase: core.Up},
		Services: []core.ServiceInfo{{Definition: &rc.Service{Name: "db", Supervision: rc.Supervision{AnnouncesReady: true}}}},
		Records: []core.Record{
			trigger(1, "init", ""), command(1, 2, "mkdir /a"),
			trigger(2, "fs", ""), command(2, 3, "mkdir /b"), command(3, 200, "wait /dev/disk"),
			trigger(200, "boot", ""), launch(201, 203, "db", ""), launch(201, 204, "aside", ""),
			{Kind: core.ServiceRecord, State: core.Waiting, Time: 204 * ms, Service: "web"},
			command(201, 205, "class_start main"), command(205, 250, "exec -- /aside"),
			{Kind: core.PhaseRecord, Phase: core.Up, Time: 250 * ms},
			{Kind: core.ServiceRecord, State: core.Restarting, Time: 300 * ms, Service: "db", Exit: &proc.Exit{Code: 1}, Position: somewhere, Reason: "exited; retrying in 0.1s"},
			launch(400, 402, "db", ""),
			{Kind: core.NoticeRecord, Time: 600 * ms, Service: "db"},
			launch(600, 603, "web", "db"),
			trigger(900, "property:web.up=1", "web"), launch(901, 1000, "ui", ""),
		},
	})
	check(t, got.Path,
		"0-3 event init to fs", "3-201 command wait /dev/disk", "201-203 launching db", "203-300 preparing db", "300-400 waiting db",
		"400-402 launching db", "402-600 preparing db", "600-603 launching web", "603-901 running web", "901-1000 launching ui")
	var db []Span
	for _, s := range got.Spans {
		if s.Name == "db" {
			db = append(db, s)
		}
	}
	check(t, db, "201-203 launching db", "203-300 preparing db exited", "300-400 waiting db", "400-402 launching db", "402-600 preparing db", "600-1000 running db")
	if got.Emptied != 250*ms || got.End != 1000*ms {
		t.Errorf("emptied at %v, and ended at %v", got.Emptied, got.End)
	}
}

func TestAStuckBootEndsWithItsCommand(t *testing.T) {
	got := Of(Boot{
		Status:  core.Status{Phase: core.Booting, Now: 900 * ms, CurrentBegan: 5 * ms, Current: rc.Command{Position: somewhere, Words: []string{"wait_for_prop", "a", "1"}}},
		Records: []core.Record{trigger(1, "init", ""), command(1, 2, "mkdir /a")},
	})
	check(t, got.Spans, "1-900 event init", "1-2 command mkdir /a", "5-900 command wait_for_prop a 1")
	check(t, got.Path, "0-5 event init", "5-900 command wait_for_prop a 1")
	if !got.Path[1].Unfinished || got.Emptied != 0 {
		t.Errorf("%+v", got)
	}
}
