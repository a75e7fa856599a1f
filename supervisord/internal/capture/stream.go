package capture

import (
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// heldPrefix begins the name of a pipe in PID 1's store. The rest says whose it is.
	heldPrefix = "output/"
	// messagesName stands for the FIFO of the core daemons.
	messagesName = "messages"
	// maxLine is where a line is cut, whichever reads it comes in. With any tag, that much fits an entry.
	maxLine = 3900
	// maxShownLine is where a line is cut for the console.
	maxShownLine = 256 << 10
	// maxLines bounds a relayed message, so that it fits logd's smallest buffer.
	maxLines = 256
)

// stream is one pipe. It has no buffer but for a line that is not finished.
type stream struct {
	name   string
	file   *os.File
	fd     int32
	launch uint64
	source logrelay.Source
	pid    proc.PID

	// The log and the console each get whole lines, but the console's may be longer.
	lineBuffer
	unshown lineBuffer
	// unshownSaved is set while the journal has a record for unshown.
	unshownSaved bool
	overdue      *time.Timer
}

const nameFormat = heldPrefix + "%d %d %t"

func newStream(launch uint64, source logrelay.Source) *stream {
	return &stream{name: fmt.Sprintf(nameFormat+":%s", launch, source.UID, source.Daemon, source.Tag), launch: launch, source: source}
}

// heldStream returns the stream that newStream gave this name.
func heldStream(name string, file *os.File) *stream {
	s := &stream{name: name, file: file}
	numbers, tag, _ := strings.Cut(name, ":")
	_, _ = fmt.Sscanf(numbers, nameFormat, &s.launch, &s.source.UID, &s.source.Daemon) // At worst it counts as root's.
	s.source.Tag = tag
	return s
}

func (s *stream) key() journal.Key { return journal.Key(streamKey + s.name) }

func (s *stream) save(batch *journal.Batch) {
	record := append(binary.LittleEndian.AppendUint32(nil, uint32(s.pid)), 0)
	if s.cut {
		record[4] = 1
	}
	batch.Put(s.key(), append(record, s.partial...))
	if s.unshown.partial != "" {
		batch.Put(s.unshownKey(), []byte(s.unshown.partial))
	} else if s.unshownSaved {
		batch.Delete(s.unshownKey())
	}
	s.unshownSaved = s.unshown.partial != ""
}

func (s *stream) unshownKey() journal.Key { return journal.Key(unshownKey + s.name) }

func (s *stream) restoreUnshown(record []byte) {
	s.unshown = lineBuffer{partial: string(record), cut: s.cut}
	s.unshownSaved = len(record) > 0
}

func (s *stream) restore(record []byte) bool {
	if len(record) < 5 || len(record[5:]) >= logrelay.MaxText { // That line would fit no message.
		return false
	}
	s.pid, s.cut, s.partial = proc.PID(binary.LittleEndian.Uint32(record)), record[4] == 1, string(record[5:])
	return true
}

// feed takes in what was read, and returns the lines for the log that are now whole.
func (s *stream) feed(data string) string {
	if s.name == messagesName {
		return s.add(data, console.AtomicWrite) // Cut, the rest of one of these could pass for another.
	}
	return s.add(data, maxLine)
}

// texts divides the lines of feed among relayed messages.
func texts(lines string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for lines != "" {
			end, count := 0, 0
			for line := range strings.Lines(lines) {
				if count++; count > maxLines || end+len(line) > logrelay.MaxText {
					break
				}
				end += len(line)
			}
			if !yield(lines[:end-1]) {
				return
			}
			lines = lines[end:]
		}
	}
}
