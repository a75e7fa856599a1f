package check

import (
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/sockets"
)

// checkService reports the lines of a service that parse, and will not do what they seem to.
func (c *checker) checkService(s *rc.Service) {
	c.checkShellWords(s.Position, s.Command)
	if limit := c.shutdownGrace(); s.Stop != nil && s.Stop.Timeout > limit {
		c.warn(s.Position, codeTimeout, "the stop_signal of %s allows %v, but a shutdown kills it after %v; ro.build.shutdown_timeout=%.0f makes room",
			s.Name, s.Stop.Timeout, limit, 2*s.Stop.Timeout.Seconds())
	}
}

func (c *checker) shutdownGrace() time.Duration {
	seconds, _ := strconv.ParseUint(c.env.Property("ro.build.shutdown_timeout"), 10, 16) // Unset, it is shorter than the other.
	return max(rc.MaxShutdownGrace, time.Duration(seconds)*time.Second/2)
}

// checkShellWords reports a command that was written as if a shell would read it.
func (c *checker) checkShellWords(at rc.Position, command []string) {
	for _, word := range command[1:] {
		isOperator := slices.Contains([]string{"|", "||", "&", "&&", ">", ">>", "<", "2>&1"}, word)
		if isOperator {
			c.warn(at, codeShellSyntax, `no shell reads this line, so the program gets %q as an argument; use /bin/sh -c "..."`, word)
			return
		}
		if strings.HasPrefix(word, "'") && strings.Count(word, "'") == 1 {
			c.warn(at, codeShellSyntax, `single quotes do not join words here, so the program gets %.60q as an argument; use double quotes`, word)
			return
		}
	}
}

// checkAddresses reports two services that start by themselves and take one socket.
func (c *checker) checkAddresses(files []*file) {
	type address struct {
		name     string
		datagram bool
	}
	owners := map[address]*rc.Service{}
	for _, f := range files {
		for _, s := range f.services {
			listeners := slices.Clone(s.Listeners)
			for _, spec := range s.Sockets {
				listeners = append(listeners, rc.Listener{Spec: spec})
			}
			for _, l := range listeners {
				a := address{name: l.Name, datagram: l.Internet && l.Type == sockets.Datagram}
				if !l.Internet && !path.IsAbs(l.Name) {
					a.name = path.Join(layout.SocketDir, l.Name)
				}
				switch first := owners[a]; {
				case s.Disabled:
				case first == nil:
					owners[a] = s
				case first.Name != s.Name:
					c.warn(s.Position, rc.CodeDuplicate, "%s has the socket %s, and so has %s at %s", s.Name, a.name, first.Name, c.place(first.Position))
				}
			}
		}
	}
}
