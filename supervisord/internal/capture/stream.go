package capture

import (
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"strings"
	"time"
	"unicode/utf8"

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
	if len(record) < 5 || len(record[5:]) >= logrelay.MaxText { // That line would fit no message.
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
	limit := maxLine
	if s.name == messagesName {
		limit = console.AtomicWrite // Cut, the rest of one of these could pass for another.
	}
	var lines strings.Builder
	for line := range strings.Lines(s.partial + data) {
		for len(strings.TrimSuffix(line, "\n")) > limit {
			end := charStart(line, limit)
			lines.WriteString(line[:end] + "\n")
			line = line[end:]
		}
		if s.partial = ""; strings.HasSuffix(line, "\n") {
			lines.WriteString(line)
		} else {
			s.partial = strings.Clone(line)
		}
	}
	return lines.String()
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
