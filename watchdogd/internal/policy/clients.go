package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/initkit/initkit/internal/ids"
)

const (
	maxClients = 128
	maxName    = 64
	minTimeout = time.Second
	maxTimeout = 24 * time.Hour
)

// The reasons for which a request is refused.
var (
	ErrInvalid = errors.New("bad registration")
	ErrFull    = fmt.Errorf("%d clients are registered, which is the limit; unregister one", maxClients)
	ErrUnknown = errors.New("is not registered")
	ErrDenied  = errors.New("may not keep it alive")
)

// Name names a client.
type Name string

// Client is a registration. It is saved as JSON.
type Client struct {
	Timeout time.Duration
	// Service makes it follow the service of its name.
	Service bool `json:",omitempty"`
	UID     ids.UID
	// Heard is the time of its registration or its last keep-alive.
	Heard time.Duration
}

// Clients are all registrations.
type Clients map[Name]Client

// System is supervisord's answer.
type System struct {
	ShuttingDown bool
	// Active holds the services that have a process, each with the time of its last change.
	Active map[Name]time.Duration
}

// Register adds a client, or replaces one.
func (all Clients) Register(name Name, c Client) error {
	_, replacing := all[name]
	switch {
	case name == "" || len(name) > maxName || strings.ContainsFunc(string(name), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }):
		return fmt.Errorf("%w: a name has 1 to %d bytes, with no spaces or control characters", ErrInvalid, maxName)
	case c.Timeout < minTimeout || c.Timeout > maxTimeout:
		return fmt.Errorf("%w: the timeout is %v; use one from 1s to 24h", ErrInvalid, c.Timeout)
	case !replacing && len(all) >= maxClients:
		return ErrFull
	}
	all[name] = c
	return nil
}

// KeepAlive moves a client's deadline.
func (all Clients) KeepAlive(name Name, by ids.UID, now time.Duration) error {
	c, ok := all[name]
	switch {
	case !ok:
		return unknown(name)
	case by != ids.Root && by != c.UID:
		return fmt.Errorf("%s belongs to uid %d; uid %d %w", name, c.UID, by, ErrDenied)
	}
	c.Heard = now
	all[name] = c
	return nil
}

// Unregister removes a client.
func (all Clients) Unregister(name Name) error {
	if _, ok := all[name]; !ok {
		return unknown(name)
	}
	delete(all, name)
	return nil
}

func unknown(name Name) error {
	return fmt.Errorf(`%.100q %w; "initkit watchdog" lists the clients`, name, ErrUnknown)
}

// Names returns the names in order.
func (all Clients) Names() []Name { return slices.Sorted(maps.Keys(all)) }

// FollowServices reports whether any deadline depends on a service.
func (all Clients) FollowServices() bool {
	for _, c := range all {
		if c.Service {
			return true
		}
	}
	return false
}

// Deadline returns when a client must next be heard, if it must.
func (all Clients) Deadline(name Name, system System) (time.Duration, bool) {
	c := all[name]
	if !c.Service {
		return c.Heard + c.Timeout, !system.ShuttingDown
	}
	changed, active := system.Active[name]
	return max(c.Heard, changed) + c.Timeout, active && !system.ShuttingDown
}

// Objection returns why the watchdog must not be fed, or "" if it may be.
func (all Clients) Objection(system System, now time.Duration) string {
	for _, name := range all.Names() {
		if deadline, ok := all.Deadline(name, system); ok && now > deadline {
			return string(name) + " missed its deadline"
		}
	}
	return ""
}
