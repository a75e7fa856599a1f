package store

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/fair"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/logd/internal/entry"
)

// The file "buffers". Numbers are uvarints.
const (
	version journal.Version = 1

	entryKey    = "e"         // And its sequence number: captured:u8, then logdr's packet.
	lastKey     = "last"      // The last sequence number.
	capacityKey = "capacity/" // And a buffer's id: bytes.
	markKey     = "mark/"     // And its name: the value.
	lossKey     = "loss/"     // And buffer:u8 uid:u32 tag: pruned, dropped.
)

// shareOfTmpfs is the fraction of the state's file system that entries may fill. The
// journal takes up to four times as much, and the other daemons' state must fit too.
const shareOfTmpfs = 8

// Open returns the store whose state is in dir. Problems that it can live with go to report.
func Open(dir string, report func(error)) (*Store, error) {
	var fs unix.Statfs_t
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := &Store{
		report: report, budget: MaxCapacity,
		marks: map[Mark]uint64{}, losses: map[Source]Losses{}, cursors: map[*Cursor]struct{}{},
	}
	if unix.Statfs(dir, &fs) == nil && fs.Blocks > 0 {
		s.budget = int(min(fs.Blocks*uint64(fs.Bsize)/shareOfTmpfs, MaxCapacity))
	}
	var records journal.Records
	var err error
	if s.journal, records, err = journal.OpenOrSetAside(filepath.Join(dir, "buffers"), version, report); err != nil {
		return nil, err
	}
	s.restore(records)
	return s, nil
}

func (s *Store) restore(records journal.Records) {
	s.last = min(number(records[lastKey]), math.MaxInt64)
	for b := range entry.BufferCount {
		s.buffers[b].capacity = DefaultCapacity
		if record, ok := records[journal.Numbered(capacityKey, uint64(b))]; ok {
			s.buffers[b].capacity = int(min(max(number(record), MinCapacity), MaxCapacity))
		}
	}
	for _, sequence := range records.Numbers(entryKey) {
		if sequence <= s.last { // Or a new entry would get its number.
			s.push(sequence, records[journal.Numbered(entryKey, sequence)])
		}
	}
	for key, record := range records {
		if name, ok := strings.CutPrefix(string(key), markKey); ok {
			s.marks[Mark(name)] = number(record)
		}
		if name, ok := strings.CutPrefix(string(key), lossKey); ok && len(name) >= 5 && entry.Buffer(name[0]) < entry.BufferCount {
			pruned, n := binary.Uvarint(record)
			source := Source{entry.Buffer(name[0]), ids.UID(binary.LittleEndian.Uint32([]byte(name[1:5]))), name[5:]}
			s.losses[source] = Losses{pruned, number(record[max(n, 0):])}
		}
	}
}

// push adds an entry in its saved form, which is also the most compact in memory.
func (s *Store) push(sequence uint64, record []byte) {
	item := fair.Item[share]{Sequence: sequence, Data: string(record)}
	if e := decode(item); e.Payload != "" {
		item.Source = share{sourceOf(e), e.Captured}
		s.buffers[e.Buffer].Push(item)
	}
}

func encode(e entry.Entry) []byte {
	record := make([]byte, 1, 1+entry.Header+len(e.Payload))
	if e.Captured {
		record[0] = 1
	}
	return e.AppendPacket(record, entry.Header)
}

// decode gives a record that is not an entry as one with no payload.
func decode(item fair.Item[share]) entry.Entry {
	e, _ := entry.ParsePacket(item.Data[min(1, len(item.Data)):])
	e.Sequence, e.Captured = item.Sequence, strings.HasPrefix(item.Data, "\x01")
	return e
}

func number(record []byte) uint64 {
	value, _ := binary.Uvarint(record)
	return value
}

func putNumber(batch *journal.Batch, key journal.Key, value uint64) {
	batch.Put(key, binary.AppendUvarint(nil, value))
}

// change is a batch, and the sources whose losses have yet to be added to it.
type change struct {
	journal.Batch
	sources []Source
}

func (c *change) counted(source Source) {
	if !slices.Contains(c.sources, source) {
		c.sources = append(c.sources, source)
	}
}

func (s *Store) putLosses(batch *journal.Batch, source Source) {
	key := binary.LittleEndian.AppendUint32(append([]byte(lossKey), byte(source.Buffer)), uint32(source.UID))
	losses := s.losses[source]
	batch.Put(journal.Key(key)+journal.Key(source.Tag), binary.AppendUvarint(binary.AppendUvarint(nil, losses.Pruned), losses.Dropped))
}

func (s *Store) commit(c *change) {
	for _, source := range c.sources {
		s.putLosses(&c.Batch, source)
	}
	putNumber(&c.Batch, lastKey, s.last)
	if err := s.journal.Keep(&c.Batch, s.saveAll); err != nil {
		s.report(err)
	}
}

func (s *Store) saveAll(batch *journal.Batch) {
	putNumber(batch, lastKey, s.last)
	for b := range entry.BufferCount {
		putNumber(batch, journal.Numbered(capacityKey, uint64(b)), uint64(s.buffers[b].capacity))
		for item := range s.buffers[b].All() {
			batch.Put(journal.Numbered(entryKey, item.Sequence), []byte(item.Data))
		}
	}
	for mark, value := range s.marks {
		putNumber(batch, markKey+journal.Key(mark), value)
	}
	for source := range s.losses {
		s.putLosses(batch, source)
	}
}
