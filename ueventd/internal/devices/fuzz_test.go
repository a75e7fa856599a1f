package devices

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/naming"
)

func FuzzSavedState(f *testing.F) {
	f.Add(journaltest.Of(f, func(b *journal.Batch) {
		rule := ueventrc.DevRule{Permissions: ueventrc.Permissions{Mode: 0o660, Group: 5}}
		put(b, rulesKey, []ueventrc.DevRule{rule})
		put(b, "/devices/a", Device{Plan: naming.Plan{Nodes: []string{"/dev/a"}, Links: []naming.Link{{Path: "/dev/b", Target: "/dev/a"}}}, Rule: &rule})
	}))
	f.Add("/devices/a\x1f" + `{"Nodes":["/dev/../init"]}`)
	f.Fuzz(func(t *testing.T, saved journaltest.Text) {
		path := filepath.Join(t.TempDir(), "state")
		journaltest.Write(t, path, stateVersion, saved)
		var s state
		if err := s.open(path); errors.Is(err, journal.ErrUnreadable) {
			return
		}
		defer s.close()
		// Each name is removed once its device has gone.
		for _, d := range s.devices {
			d.Match(s.rules)
			names := slices.Clone(d.Nodes)
			for _, link := range d.Links {
				names = append(names, link.Path)
			}
			if slices.ContainsFunc(names, func(name string) bool { return !strings.HasPrefix(filepath.Clean(name), "/dev/") }) {
				t.Errorf("it would remove %q", names)
			}
		}
	})
}
