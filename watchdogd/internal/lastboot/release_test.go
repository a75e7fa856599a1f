package lastboot

import (
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/journal"
)

func TestTheNoteOfEachReleaseOpens(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		path := filepath.Join(dir, "state/watchdogd/lastboot")
		store := journal.Value[*string]{Path: path, Version: stateVersion, Report: func(err error) { t.Error(err) }}
		if note := store.Load(); note == nil || *note != "" {
			t.Errorf("got %v, want the empty note", note)
		}
	})
}
