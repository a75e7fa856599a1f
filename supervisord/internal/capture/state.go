package capture

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/journal"
)

// The file "output".
const (
	stateVersion journal.Version = 1

	streamKey  = "stream/"  // And a held name: pid:u32 cut:u8, then the unfinished line.
	unshownKey = "unshown/" // And a held name: the start of a line that the console has yet to get.
	linesKey   = "lines/"   // And its number: a Lines or Datagram message.
	lostKey    = "lost/"    // And a source: a Lost message.
	sumKey     = "sum/"     // And a socket's name: the sum of its last datagram, as a uvarint.
	stagedKey  = "staged"   // The stamp of the last read that is accounted for, in decimal.
	sentKey    = "sent"     // The number of the last message that was sent, in decimal.
)

// burstSize is a backlog after which memory is worth giving back.
const burstSize = 256 << 10

func (c *Capture) restore(messages *os.File) (err error) {
	var records journal.Records
	report := c.config.Log.Report
	if c.journal, records, err = journal.OpenOrSetAside(filepath.Join(c.config.Dir, "output"), stateVersion, report); err != nil {
		return err
	}
	c.restoreProgress(records)

	c.reading.Lock()
	defer c.reading.Unlock()
	c.mu.Lock()
	streams := map[string]*stream{messagesName: {name: messagesName, file: messages}}
	for _, name := range c.config.Held.Names(heldPrefix) {
		streams[name] = heldStream(name, c.config.Held.Get(name))
	}
	var unlaunched []*stream
	for _, s := range streams {
		saved := s.restore(records[s.key()])
		s.restoreUnshown(records[s.unshownKey()])
		if c.watch(s); !saved && s.name != messagesName {
			s.pid = c.config.Forked(s.launch)
			s.save(&c.batch)
		}
		if s.pid == 0 {
			unlaunched = append(unlaunched, s)
		}
	}
	c.commit()
	c.mu.Unlock()

	if left := c.stage.left(); left.stamp > c.staged && left.data != "" && streams[left.stream] != nil {
		c.deliver(streams[left.stream], left)
	}
	c.stage.clear()
	// A launch that never forked is done again, under the same name.
	for _, s := range unlaunched {
		state := []unix.PollFd{{Fd: s.fd, Events: unix.POLLIN}}
		if _, _ = unix.Poll(state, 0); state[0].Revents == unix.POLLHUP {
			c.end(s)
		}
	}
	return nil
}

// restoreProgress takes in how far a predecessor had read, and what it had sent.
func (c *Capture) restoreProgress(records journal.Records) {
	sent, _ := strconv.ParseUint(string(records[sentKey]), 10, 64) // Each is absent at first.
	c.staged, _ = strconv.ParseUint(string(records[stagedKey]), 10, 64)
	c.backlog.restore(records, sent)
	c.sums = map[string]uint64{}
	for key, record := range records {
		if socket, ok := strings.CutPrefix(string(key), sumKey); ok {
			c.sums[socket], _ = binary.Uvarint(record)
		}
	}
}

func (c *Capture) saveStaged(batch *journal.Batch) {
	batch.Put(stagedKey, strconv.AppendUint(nil, c.staged, 10))
}

func (c *Capture) saveSent(batch *journal.Batch) {
	if n := len(c.backlog.sent); n > 0 {
		batch.Put(sentKey, strconv.AppendUint(nil, c.backlog.sent[n-1].Sequence, 10))
	}
}

func (c *Capture) saveAll(batch *journal.Batch) {
	for _, s := range c.streams {
		s.save(batch)
	}
	for socket := range c.sums {
		c.saveSum(socket, batch)
	}
	c.backlog.saveAll(batch)
	c.saveStaged(batch)
	c.saveSent(batch)
}

func (c *Capture) save() {
	if err := c.journal.Keep(&c.batch, c.saveAll); err != nil {
		c.config.Log.Printf("services' output: %v", err)
	}
	c.batch.Reset()
}

// commit saves the changes, and only then lets logd hear of them. The caller holds mu.
func (c *Capture) commit() {
	c.save()
	if c.relay == nil {
		return
	}
	before := len(c.backlog.sent)
	if c.offer(); len(c.backlog.sent) > before {
		c.saveSent(&c.batch)
		c.save()
	}
	if c.backlog.peak > burstSize && len(c.backlog.sent)+c.backlog.waiting.Len() == 0 {
		var all journal.Batch
		c.saveAll(&all)
		_ = c.journal.Replace(&all) // The longer file serves as well.
		c.backlog.peak = 0
	}
}
