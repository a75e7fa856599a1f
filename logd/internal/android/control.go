package android

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/reading"
)

const maxCommand = 4096

// Android's replies.
const (
	success          = "success"
	missingArgument  = "Missing Argument"
	rangeError       = "Range Error"
	permissionDenied = "Permission Denied"
)

// Control answers the commands on the socket logd.
type Control struct {
	Log *reading.Log
	// Reinit applies the properties again.
	Reinit func()
}

// Handle serves one connection.
func (c Control) Handle(ctx context.Context, conn *gate.Conn) {
	client, commands := access.Peer(conn), bufio.NewReaderSize(conn, maxCommand)
	for done := false; !done; {
		command, err := commands.ReadSlice(0)
		reply := "500 Command too large for buffer"
		if conn.Refusal != nil {
			reply, done = "500 "+conn.Refusal.Error(), true
		} else if err == nil {
			var words []string
			if words, err = split(string(command[:len(command)-1])); err != nil {
				reply = "500 " + err.Error()
			} else {
				reply, done = c.answer(ctx, client, words), words[0] == "EXIT"
			}
		}
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = commands.ReadSlice(0)
		}
		if _, isSyntax := errors.AsType[syntaxError](err); err != nil && !isSyntax {
			return
		}
		if _, err := io.WriteString(conn, reply+"\x00"); err != nil {
			return
		}
	}
}

// syntaxError is in Android's words.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

// split returns at least one word.
func split(command string) ([]string, error) {
	var words []string
	var word []byte
	quoted := false
	for i := 0; i < len(command); i++ {
		switch c := command[i]; {
		case c == '\\':
			if i++; i == len(command) || command[i] != '\\' && command[i] != '"' {
				return nil, syntaxError("Unsupported escape sequence")
			}
			word = append(word, command[i])
		case c == '"':
			quoted = !quoted
		case c == ' ' && !quoted:
			words, word = append(words, string(word)), nil
		default:
			word = append(word, c)
		}
	}
	if quoted {
		return nil, syntaxError("Unclosed quotes error")
	}
	return append(words, string(word)), nil
}

func (c Control) answer(ctx context.Context, client access.Client, words []string) string {
	switch command, args := words[0], words[1:]; command {
	case "setLogSize", "setPruneList":
		if !client.Privileged {
			return permissionDenied
		}
		if command == "setPruneList" {
			return "Invalid" // The noisiest source always goes first.
		}
		return c.onBuffer(ctx, client, command, args)
	case "clear", "getLogSize", "getLogSizeUsed", "getLogSizeReadable":
		return c.onBuffer(ctx, client, command, args)
	case "getStatistics":
		return c.statistics(ctx, client, args)
	case "getPruneList":
		return frame("~!")
	case "getEventTag":
		return frame("")
	case "reinit":
		if client.Privileged { // It undoes a setLogSize.
			c.Reinit()
		}
		return success
	case "EXIT":
		return success
	default:
		return "500 Command not recognized"
	}
}

func parseID(word string) (entry.Buffer, bool) {
	id, err := strconv.ParseUint(word, 10, 8)
	return entry.Buffer(id), err == nil && id < uint64(entry.BufferCount)
}

func (c Control) onBuffer(ctx context.Context, client access.Client, command string, args []string) string {
	if len(args) == 0 || command == "setLogSize" && len(args) == 1 {
		return missingArgument
	}
	b, ok := parseID(args[0])
	if !ok {
		return rangeError
	}
	if command == "setLogSize" {
		if size, err := strconv.ParseInt(args[1], 10, 64); err != nil || c.Log.Resize(b, size) != nil {
			return "busy"
		}
		return success
	}
	c.Log.Sync(ctx)
	switch capacity, used := c.Log.Size(b); command {
	case "clear":
		c.Log.Clear(b, client)
		return success
	case "getLogSize":
		return strconv.Itoa(capacity)
	default:
		return strconv.Itoa(used)
	}
}

func (c Control) statistics(ctx context.Context, client access.Client, args []string) string {
	var buffers entry.Buffers
	for _, arg := range args {
		b, ok := parseID(arg)
		if pid, isPID := strings.CutPrefix(arg, "pid="); isPID {
			if _, err := strconv.ParseUint(pid, 10, 31); err != nil {
				return "PID Error"
			}
		} else if ok {
			buffers |= b.Set()
		} else {
			return rangeError
		}
	}
	if buffers == 0 {
		buffers = entry.AllBuffers
	}
	c.Log.Sync(ctx)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "BUFFER\tUID\tBYTES\tPRUNED\tDROPPED\tTAG")
	for _, u := range c.Log.Usage(buffers, client) {
		fmt.Fprintf(table, "\n%s\t%d\t%d\t%d\t%d\t%s", u.Buffer, u.UID, u.Bytes, u.Pruned, u.Dropped, console.Escape(u.Tag))
	}
	_ = table.Flush() // A Builder does not fail.
	return frame(text.String())
}

// frame puts a body between its length, which counts its own digits, and a form feed.
func frame(body string) string {
	rest := "\n" + body + "\n\f"
	size := len(rest)
	for size != len(rest)+len(strconv.Itoa(size)) {
		size++
	}
	return strconv.Itoa(size) + rest
}
