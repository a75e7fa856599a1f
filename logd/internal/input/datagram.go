// Package input brings entries into the store: from Android's socket, from syslog,
// from supervisord and from the kernel.
//
// Each input saves a mark with its entries before it lets go of what they came
// from. So a logd that is killed at any point neither loses nor repeats one.
package input

import (
	"net"
	"os"
	"path/filepath"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/logd/internal/access"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
)

// logdUser is how Android's programs say that they are not to be logged.
const logdUser ids.UID = 1036

// Parser turns a datagram into entries, or none.
type Parser func(intake.Datagram) []entry.Entry

// Android parses what is written to logdw.
func Android(set settings.Settings) Parser {
	return func(d intake.Datagram) []entry.Entry {
		e, ok := entry.ParseWritten(d.Data)
		if !ok || d.UID == logdUser {
			return nil
		}
		if e.Buffer == entry.Security && (!access.Of(d.UID, d.GID).Privileged || !set.Bool("persist.logd.security", false)) {
			return nil
		}
		e.PID, e.UID = d.PID, d.UID
		return []entry.Entry{e}
	}
}

// Datagrams stores what is sent to the log's sockets, whoever has read it from them.
type Datagrams struct {
	Store    *store.Store
	Settings settings.Settings
	// Parsers go by the socket's name.
	Parsers map[string]Parser
}

// add saves a mark's value with the datagram's entries, or alone if it has none.
func (in Datagrams) add(socket string, d intake.Datagram, mark store.Mark, value uint64) {
	update := store.Update{Mark: mark, Value: value}
	if parse := in.Parsers[socket]; parse != nil {
		if entries := parse(d); len(entries) > 0 && (entries[0].Dropped() > 0 || in.Settings.Loggable(entries[0].Text())) {
			update.Entries, update.Dropped = entries, entries[0].Dropped()
		}
	}
	in.Store.Add(update)
}

// Listen takes the socket that logd was handed, or else binds it in dir. It
// returns nil for one that supervisord reads, as it does unless it was started by hand.
func (in Datagrams) Listen(dir string, spec sockets.Spec) (*intake.Socket, error) {
	if os.Getenv(sockets.EnvName(spec.Name)) == "" {
		if conn, err := net.Dial("unixgram", filepath.Join(dir, spec.Name)); err == nil {
			return nil, conn.Close()
		}
	}
	socket, err := sockets.Take(dir, spec)
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	mark := store.Mark(spec.Name)
	return intake.Open(socket, in.Store.Mark(mark), func(d intake.Datagram) { in.add(spec.Name, d, mark, d.Sum) })
}
