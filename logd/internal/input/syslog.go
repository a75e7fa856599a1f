package input

import (
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/logd/internal/entry"
)

// severities gives the priority of each of syslog's, from emergency to debug.
var severities = [8]entry.Priority{entry.Fatal, entry.Fatal, entry.Fatal, entry.Error, entry.Warn, entry.Info, entry.Info, entry.Debug}

// Syslog parses what is written to /dev/log, in the form of RFC 3164 or of RFC 5424.
// The time and the pid that count are the kernel's, and not those in the text.
func Syslog(d intake.Datagram) []entry.Entry {
	rest := strings.TrimRight(string(d.Data), "\x00\r\n")
	if rest == "" {
		return nil
	}
	text := entry.Text{Priority: entry.Info, Message: rest}
	if number, after, ok := strings.Cut(rest, ">"); ok && strings.HasPrefix(number, "<") {
		if code, err := strconv.ParseUint(number[1:], 10, 8); err == nil {
			text.Priority = severities[code%8]
			text.Tag, text.Message = syslogBody(after)
		}
	}
	if text.Tag == "" {
		text.Tag = "syslog"
	}
	return entry.Entry{Buffer: entry.Main, PID: d.PID, TID: uint32(d.PID), UID: d.UID}.At(d.Sent).Saying(text)
}

func syslogBody(body string) (tag, message string) {
	// 1 TIME HOST APP PID MSGID DATA MESSAGE, in which - stands for nothing.
	if fields := strings.SplitN(body, " ", 7); len(fields) == 7 && fields[0] == "1" && (fields[1] == "-" || strings.Contains(fields[1], "T")) {
		if message = fields[6]; message == "-" || strings.HasPrefix(message, "- ") {
			message = strings.TrimPrefix(message[1:], " ")
		}
		if fields[3] != "-" {
			tag = fields[3]
		}
		return tag, strings.Replace(message, "\ufeff", "", 1)
	}
	// [TIME [HOST]] TAG[PID]: MESSAGE
	words := 1
	if stamp := len(time.Stamp); len(body) > stamp {
		if _, err := time.Parse(time.Stamp, body[:stamp]); err == nil {
			body, words = body[stamp+1:], 2
		}
	}
	head, message, ok := strings.Cut(body+" ", ": ")
	if first, rest, more := strings.Cut(head, " "); more && words > 1 && isHost(first) {
		head = rest
	}
	if n := len(strings.Fields(head)); ok && n > 0 && n <= words && len(head) <= entry.MaxTag && !strings.Contains(head, "\x00") {
		return withoutPID(strings.TrimSpace(head)), strings.TrimSuffix(message, " ")
	}
	return "", body
}

// isHost reports whether a word is this host's name, with or without its domain.
func isHost(word string) bool {
	host, _ := os.Hostname() // It may change at any time. Without one, no word is lost.
	short, _, _ := strings.Cut(host, ".")
	return word == host || word == short
}

func withoutPID(tag string) string {
	if rest, ok := strings.CutSuffix(tag, "]"); ok {
		if name, ok := strings.CutSuffix(strings.TrimRight(rest, "0123456789"), "["); ok {
			return name
		}
	}
	return tag
}
