package reaper

import (
	"time"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// maxOrphans bounds the exit statuses that wait for supervisord.
	maxOrphans = 16384
	// window bounds those that are sent and not yet taken, so that they always
	// fit in the socket and PID 1 never has to wait.
	window = 64
)

type orphan struct {
	pid  proc.PID
	born time.Duration
	exit proc.Exit
}

// orphans keeps exit statuses until supervisord has taken them. The services of
// a supervisord that died are PID 1's children from then on, so this is how its
// successors learn of their ends.
type orphans struct {
	kept    []orphan
	taken   uint64 // kept[i] has the sequence number taken+i+1.
	sent    int    // How many of kept the present supervisord has been sent.
	dropped bool

	flushing bool
	flushAt  uint64
}

func (o *orphans) keep(pid proc.PID, born time.Duration, exit proc.Exit) {
	if len(o.kept) == maxOrphans {
		o.dropped = true
		return
	}
	o.kept = append(o.kept, orphan{pid, born, exit})
}

func (o *orphans) forget(sequence uint64) {
	if sequence <= o.taken {
		return
	}
	n := int(min(sequence-o.taken, uint64(len(o.kept))))
	o.kept, o.taken, o.sent = o.kept[n:], o.taken+uint64(n), max(o.sent-n, 0)
	if len(o.kept) == 0 {
		o.kept = nil
	}
}

// flush promises a Flushed message after all that is kept now.
func (o *orphans) flush() { o.flushing, o.flushAt = true, o.taken+uint64(len(o.kept)) }

// rewind starts again for a new supervisord.
func (o *orphans) rewind() { o.sent, o.flushing = 0, false }

// report returns the messages that are due, and counts them as sent.
func (o *orphans) report() []initlink.Message {
	var due []initlink.Message
	for o.sent < min(len(o.kept), window) {
		next := o.kept[o.sent]
		o.sent++
		due = append(due, initlink.Message{
			Kind: initlink.Exited, Sequence: o.taken + uint64(o.sent), PID: next.pid, Born: next.born, Exit: next.exit,
		})
	}
	if o.flushing && o.taken+uint64(o.sent) >= o.flushAt {
		o.flushing = false
		due = append(due, initlink.Message{Kind: initlink.Flushed})
	}
	// Not while the table is full, or a stuck supervisord would get one for each loss.
	if o.dropped && len(o.kept) < maxOrphans {
		o.dropped = false
		due = append(due, initlink.Message{Kind: initlink.Dropped})
	}
	return due
}
