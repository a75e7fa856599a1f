package capture

import (
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
)

const (
	// heldPrefix begins the name of a pipe in PID 1's store. The rest says whose it is.
	heldPrefix = "output/"
	// messagesName stands for the FIFO of the core daemons.
	messagesName = "messages"
	// maxPartial is how much of a line waits for its end.
	maxPartial = 4096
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

	partial string
	// cut says that partial was passed on as it was, so a newline now adds no line.
	cut     bool
	overdue *time.Timer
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
}

func (s *stream) restore(record []byte) bool {
	if len(record) < 5 {
		return false
	}
	s.pid, s.cut, s.partial = proc.PID(binary.LittleEndian.Uint32(record)), record[4] == 1, string(record[5:])
	return true
}

// feed takes in what was read, and returns the lines that are now whole, each with its newline.
func (s *stream) feed(data string) string {
	if s.cut {
		data, s.cut = strings.TrimPrefix(strings.TrimPrefix(data, "\r"), "\n"), false
	}
	data = s.partial + data
	end := strings.LastIndexByte(data, '\n') + 1
	lines := data[:end]
	if len(data)-end > maxPartial {
		// The last character stays, for the newline to have something to end.
		end = charStart(data, len(data)-1)
		lines = data[:end] + "\n"
	}
	s.partial = strings.Clone(data[end:])
	return lines
}

// finish gives up waiting for the end of a line, and returns it as feed does.
func (s *stream) finish() string {
	if s.partial == "" {
		return ""
	}
	line := s.partial + "\n"
	s.partial, s.cut = "", true
	return line
}

// charStart moves an index back to the start of its character, if the text is UTF-8 there.
func charStart(text string, at int) int {
	for i := at; i > at-utf8.UTFMax; i-- {
		if utf8.RuneStart(text[i]) {
			return i
		}
	}
	return at
}

// texts divides whole lines among relayed messages.
func texts(lines string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for lines != "" {
			end, count := 0, 0
			for line := range strings.Lines(lines) {
				if count++; count > maxLines || end+len(line) > logrelay.MaxText+1 {
					break
				}
				end += len(line)
			}
			text := lines[:max(end-1, 0)]
			if end == 0 {
				end = charStart(lines, logrelay.MaxText)
				text = lines[:end]
			}
			if lines = lines[end:]; !yield(text) {
				return
			}
		}
	}
}
