package store

import (
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/area"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

// All users but root together get half of an area, and each a sixteenth.
const allUsersShare, oneUserShare = 2, 16

// checkShare keeps room for root and for other users, since a name can never be
// removed.
func (s *Store) checkShare(c prop.Change, cost int, a *area.Area) *prop.Refusal {
	spent, used := s.history.Spent(c.Origin.UID), a.Used()
	if propstore.Keeps(c.Name) {
		spent += s.inherited[c.Origin.UID]
	}
	if target, staged := strings.CutPrefix(c.Name, "next_boot."); staged {
		if later, err := s.dir.Area(target); err == nil {
			used = max(used, later.Used())
		}
	}
	var why string
	switch {
	case cost == 0:
		return nil
	case spent+cost > a.Size()/oneUserShare:
		why = "it has used its share of the property area"
	case used+cost > a.Size()/allUsersShare:
		why = "the rest of the property area is kept for root"
	default:
		return nil
	}
	return prop.Refuse(codes.ResourceExhausted, sysprop.CodeSetFailed,
		"uid %d cannot add %s: %s; it can still change properties that exist", c.Origin.UID, c.Name, why)
}

// noteInherited works out, once, what a user's persistent names from earlier
// boots take. Otherwise each boot would bring a new share. The store does not
// say who set a name, so a user is charged with all that it may set.
func (s *Store) noteInherited(r prop.Request) {
	if _, known := s.inherited[r.Caller.UID]; known || !propstore.Keeps(r.Name) {
		return
	}
	if len(s.inherited) >= maxPacers {
		clear(s.inherited)
	}
	total := 0
	for name, c := range s.history.Current() {
		if c.Origin.Source == prop.Stored && s.permissions.Allows(r.Caller.UID, r.Caller.GID, name, c.Value) {
			total += area.MostCost(name)
		}
	}
	s.inherited[r.Caller.UID] = total
}
