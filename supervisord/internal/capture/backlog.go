package capture

import (
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fair"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// backlogSize bounds the lines that logd has not been sent.
	backlogSize = 2 << 20
	// maxLosers bounds the sources whose losses are counted by name.
	maxLosers = 1024
)

// share is a service's output, or what one process has sent to a socket.
type share struct {
	logrelay.Source
	pid proc.PID
}

// Sender makes one of all that a user sends to a socket, so that many processes gain it no room.
func (s share) Sender() share { return share{Source: s.Source} }

type item = fair.Item[share]

func itemOf(m logrelay.Message, packet []byte) item {
	from := share{Source: m.Source}
	if m.Kind == logrelay.Datagram {
		from.pid = m.PID
	}
	return item{Sequence: m.Number, Source: from, Data: string(packet)}
}

// backlog holds encoded Lines and Datagram messages until logd has taken them. Each method
// that changes what is saved adds that to a batch.
type backlog struct {
	waiting fair.Queue[share]
	// sent is bounded by the socket's buffer. It is never dropped from, because
	// only logd can tell whether it arrived.
	sent []item
	lost map[logrelay.Source]uint64
	// peak is the most that has waited since the state's file was last written afresh.
	peak int
	// What the present logd has yet to be told: sent[resend:], and these sources' losses.
	resend int
	untold []logrelay.Source
}

func (b *backlog) add(m logrelay.Message, batch *journal.Batch) {
	packet := m.Encode()
	batch.Put(journal.Numbered(linesKey, m.Number), packet)
	b.waiting.Push(itemOf(m, packet))
	b.peak = max(b.peak, b.waiting.Size())
	for dropped := range b.waiting.Trim(backlogSize) {
		batch.Delete(journal.Numbered(linesKey, dropped.Sequence))
		m, _ := logrelay.Decode([]byte(dropped.Data)) // It was encoded here.
		if _, known := b.lost[m.Source]; !known && len(b.lost) >= maxLosers {
			m.Source = logrelay.Source{Tag: "supervisord", Daemon: true}
		}
		if b.lost[m.Source]++; m.Kind == logrelay.Lines {
			b.lost[m.Source] += uint64(strings.Count(m.Text, "\n"))
		}
		b.saveLoss(m.Source, batch)
		if !slices.Contains(b.untold, m.Source) {
			b.untold = append(b.untold, m.Source)
		}
	}
}

func (b *backlog) loss(source logrelay.Source) []byte {
	return logrelay.Message{Kind: logrelay.Lost, Number: b.lost[source], Source: source}.Encode()
}

func (b *backlog) saveLoss(source logrelay.Source, batch *journal.Batch) {
	batch.Put(journal.Key(fmt.Sprintf("%s%d %t:%s", lostKey, source.UID, source.Daemon, source.Tag)), b.loss(source))
}

// rewind starts again for a new logd.
func (b *backlog) rewind() {
	b.resend, b.untold = 0, nil
	for source := range b.lost {
		b.untold = append(b.untold, source)
	}
}

// offer passes messages to send, for as long as it accepts them.
func (b *backlog) offer(send func(packet []byte) bool) {
	for ; b.resend < len(b.sent); b.resend++ {
		if !send([]byte(b.sent[b.resend].Data)) {
			return
		}
	}
	for ; len(b.untold) > 0; b.untold = b.untold[1:] {
		if !send(b.loss(b.untold[0])) {
			return
		}
	}
	for next, ok := b.waiting.Next(0); ok && send([]byte(next.Data)); next, ok = b.waiting.Next(0) {
		b.waiting.Pop(next.Source)
		b.sent = append(b.sent, next)
		b.resend++
	}
}

// told reports whether logd has been sent all up to a number.
func (b *backlog) told(number uint64) bool {
	next, ok := b.waiting.Next(0)
	return b.resend == len(b.sent) && len(b.untold) == 0 && (!ok || next.Sequence > number)
}

// forget drops the messages that logd has taken.
func (b *backlog) forget(number uint64, batch *journal.Batch) {
	n := 0
	for ; n < len(b.sent) && b.sent[n].Sequence <= number; n++ {
		batch.Delete(journal.Numbered(linesKey, b.sent[n].Sequence))
	}
	b.sent, b.resend = slices.Delete(b.sent, 0, n), max(b.resend-n, 0)
}

func (b *backlog) saveAll(batch *journal.Batch) {
	for _, message := range slices.AppendSeq(slices.Clone(b.sent), b.waiting.All()) {
		batch.Put(journal.Numbered(linesKey, message.Sequence), []byte(message.Data))
	}
	for source := range b.lost {
		b.saveLoss(source, batch)
	}
}

// restore takes in the saved messages, of which those up to sent may have reached logd.
func (b *backlog) restore(records journal.Records, sent uint64) {
	b.lost = map[logrelay.Source]uint64{}
	for key, record := range records {
		if strings.HasPrefix(string(key), lostKey) {
			if m, err := logrelay.Decode(record); err == nil {
				b.lost[m.Source] = m.Number
			}
		}
	}
	for _, number := range records.Numbers(linesKey) {
		record := records[journal.Numbered(linesKey, number)]
		m, err := logrelay.Decode(record)
		if err != nil || m.Number != number || number == 0 {
			continue
		}
		if message := itemOf(m, record); number <= sent {
			b.sent = append(b.sent, message)
		} else {
			b.waiting.Push(message)
		}
	}
	b.peak = b.waiting.Size()
}
