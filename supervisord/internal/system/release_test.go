package system

import (
	"encoding/json"
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
)

func TestTheFstabOfEachReleaseIsRemembered(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		dir = filepath.Join(dir, "state/supervisord")
		stored := must.Get(journal.Read(filepath.Join(dir, "fstab"), noteVersion))
		j := job{Runner: must.Get(NewRunner(dir, nil, func(message string) { t.Error(message) }))}
		table := must.Get(j.remember(fstab.Table{}, fs.ErrNotExist))
		frozen.ExpectKept(t, "fstab", stored["value"], must.Get(json.Marshal(table.Entries)))
	})
}
