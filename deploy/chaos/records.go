package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// recordKind is the first word of a record. A name follows, and for a service its pid.
type recordKind string

const (
	startRecord recordKind = "start"
	twinRecord  recordKind = "twin"
	// syncRecord is the checker's own. Once it is read, so are all that were written before.
	syncRecord recordKind = "sync"
)

// tally is how often a service is to start or a command is to run, and how often it has.
type tally struct {
	// unsure counts the requests that a kill left without an answer. Each may have taken effect.
	due, unsure, seen int
	// pid is of the latest start.
	pid int
}

// ledger sets what was asked for against what was recorded.
type ledger struct {
	pipe   *os.File
	report *report

	mu      sync.Mutex
	tallies map[string]tally
	changed chan struct{}
}

func openLedger(r *report) (*ledger, error) {
	if err := os.MkdirAll(workDir, 0o755); err != nil {
		return nil, err
	}
	if err := unix.Mkfifo(recordPipe, 0o600); err != nil {
		return nil, err
	}
	pipe, err := os.OpenFile(recordPipe, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	l := &ledger{pipe: pipe, report: r, tallies: map[string]tally{}, changed: make(chan struct{})}
	go l.read()
	return l, nil
}

func (l *ledger) read() {
	for lines := bufio.NewScanner(l.pipe); lines.Scan(); {
		var kind recordKind
		var name string
		var pid int
		_, _ = fmt.Sscan(lines.Text(), &kind, &name, &pid) // Only a service's has a pid.
		if kind == twinRecord {
			l.report.fault(duplicated, "%s started as pid %d while another copy ran", name, pid)
		} else {
			l.update(name, func(t *tally) { t.seen, t.pid = t.seen+1, pid })
		}
	}
}

func (l *ledger) update(name string, change func(*tally)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.tallies[name]
	change(&t)
	l.tallies[name] = t
	close(l.changed)
	l.changed = make(chan struct{})
}

// expect notes that each of these has to happen once more.
func (l *ledger) expect(names ...string) {
	for _, name := range names {
		l.update(name, func(t *tally) { t.due++ })
	}
}

func (l *ledger) get(name string) (tally, <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.tallies[name], l.changed
}

// await reports whether all that is due for a name has happened before ctx ends.
func (l *ledger) await(ctx context.Context, name string) bool {
	for {
		t, changed := l.get(name)
		if t.seen >= t.due {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// sync returns once all records so far are counted.
func (l *ledger) sync() {
	l.expect(string(syncRecord))
	if _, err := fmt.Fprintln(l.pipe, syncRecord, syncRecord); err == nil {
		l.await(context.Background(), string(syncRecord))
	}
}

// judge reports a name that has happened too seldom or too often.
func (l *ledger) judge(name string, tooFew, tooMany verdict) {
	switch t, _ := l.get(name); {
	case t.seen < t.due:
		l.report.faults(tooFew, t.due-t.seen, "%s ran %d times, and should have %d times", name, t.seen, t.due)
	case t.seen > t.due+t.unsure:
		l.report.faults(tooMany, t.seen-t.due-t.unsure, "%s ran %d times, and should have %d times at most", name, t.seen, t.due+t.unsure)
	}
}
