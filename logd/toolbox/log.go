package toolbox

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/proto/devicelog"
)

const logUsage = `usage: log [-p PRIORITY] [-t TAG] [-b BUFFER] [MESSAGE...]

Writes the message to the log, or else each line of the standard input.
`

// maxLine is how much of a line is held. A longer one is logged in pieces.
const maxLine = 64 << 10

func (t tools) log(args []string) int {
	flags := newFlags("log")
	flags.SetInterspersed(false)
	letter := flags.StringP("priority", "p", "i", "the `PRIORITY`: v, d, i, w, e or f")
	tag := flags.StringP("tag", "t", "log", "the `TAG`")
	name := flags.StringP("buffer", "b", "main", "the `BUFFER`: main, radio, system or crash")
	err := flags.Parse(args)
	priority, ok := entry.ParsePriority(*letter)
	buffer, bufferErr := entry.ParseBuffer(*name)
	switch {
	case err != nil:
	case !ok:
		err = fmt.Errorf("%q is not a priority; write v, d, i, w, e or f", *letter)
	case bufferErr != nil || buffer.Binary() || buffer == entry.Kernel:
		err = fmt.Errorf("cannot write to the buffer %q; write main, radio, system or crash", *name)
	default:
		writer := t.writer(buffer, *tag)
		defer writer.Close()
		if flags.NArg() > 0 {
			err = writer.Log(devicelog.Priority(priority), strings.Join(flags.Args(), " "))
		} else {
			err = cmp.Or(logLines(writer, devicelog.Priority(priority), t.stdin))
		}
	}
	return t.finish(flags, logUsage, err)
}

// writer gives a logd that is starting the time to listen.
func (t tools) writer(buffer entry.Buffer, tag string) *devicelog.Writer {
	_ = t.await(func() error { return t.exists("logdw") }) // The first write fails in the same way.
	return devicelog.NewWriter(t.socket("logdw"), devicelog.Buffer(buffer), tag)
}

// logLines reads to the end whatever becomes of the lines, so that their writer is never stopped.
func logLines(writer *devicelog.Writer, priority devicelog.Priority, from io.Reader) (dropped, readErr error) {
	lines, count := bufio.NewReaderSize(from, maxLine), 0
	for wasCut := false; ; {
		line, isCut, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			return dropped, nil
		}
		if err != nil {
			return dropped, err
		}
		if len(line) > 0 || !wasCut {
			if err := writer.Log(priority, string(line)); err != nil {
				count++
				dropped = fmt.Errorf("%d lines were dropped: %w", count, err)
			}
		}
		wasCut = isCut
	}
}
