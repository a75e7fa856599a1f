// Package propperms is the table of which users and groups may set which
// properties and control which services.
package propperms

import (
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/proto/sysprop"
)

//go:embed classic.permissions
var classic string

// Table holds grants, and nothing takes one away.
type Table struct {
	users  map[ids.UID][]grant
	groups map[ids.GID][]grant
}

// grant is a prefix of names, or else the name of one service.
type grant struct {
	text      string
	isService bool
}

// Classic returns the table that Android had before SELinux.
func Classic() *Table {
	t := &Table{users: map[ids.UID][]grant{}, groups: map[ids.GID][]grant{}}
	if problems := t.Add("classic.permissions", classic, ids.Database{}); problems != nil {
		panic(errors.Join(problems...))
	}
	return t
}

// Add takes in the grants of a file, and returns the lines that it skipped.
func (t *Table) Add(path, text string, names ids.Database) []error {
	var problems []error
	for number, line := range textfile.Lines(text) {
		if err := t.addLine(strings.Fields(line), names); err != nil {
			problems = append(problems, &textfile.LineError{Path: path, Line: number, Err: err})
		}
	}
	return problems
}

func (t *Table) addLine(words []string, names ids.Database) error {
	if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
		words = words[:comment]
	}
	if len(words) < 3 || words[0] != "user" && words[0] != "group" {
		return errors.New("write user NAME or group NAME, and then prefixes or service=NAME")
	}
	grants := make([]grant, len(words)-2)
	for i, word := range words[2:] {
		var err error
		if grants[i], err = parseGrant(word); err != nil {
			return err
		}
	}
	if words[0] == "user" {
		uid, err := names.User(words[1])
		if err == nil {
			t.users[uid] = append(t.users[uid], grants...)
		}
		return err
	}
	gid, err := names.Group(words[1])
	if err == nil {
		t.groups[gid] = append(t.groups[gid], grants...)
	}
	return err
}

func parseGrant(word string) (grant, error) {
	if service, ok := strings.CutPrefix(word, "service="); ok && sysprop.Validate(service, "") == nil {
		return grant{text: service, isService: true}, nil
	}
	prefix := strings.TrimSuffix(word, "*")
	if sysprop.Validate(prefix+"x", "") != nil {
		return grant{}, fmt.Errorf("%q is neither the start of a property name nor service=NAME", word)
	}
	return grant{text: prefix}, nil
}

// Allows reports whether a process may set name to value. Root may set anything.
func (t *Table) Allows(uid ids.UID, gid ids.GID, name, value string) bool {
	// next_boot.X becomes X, so it takes the right to set X.
	target := strings.TrimPrefix(name, "next_boot.")
	covers := func(g grant) bool {
		if g.isService {
			// The whole value must match: arguments could make the service do anything.
			return value == g.text && (name == "ctl.start" || name == "ctl.stop" || name == "ctl.restart")
		}
		return strings.HasPrefix(target, g.text) || strings.HasPrefix(strings.TrimPrefix(target, "ro."), g.text)
	}
	return uid == ids.Root || slices.ContainsFunc(t.users[uid], covers) || slices.ContainsFunc(t.groups[gid], covers)
}
