// Package frozen gives tests the files that earlier releases stored. The script
// freeze made them, with each release's own programs, on the device that the
// folder recipe describes. They must never be changed.
package frozen

import (
	"bytes"
	"embed"
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

//go:embed releases
var releases embed.FS

// Each runs a test on a fresh copy of each release's files.
func Each(t *testing.T, test func(t *testing.T, dir string)) {
	t.Helper()
	for _, release := range must.Get(releases.ReadDir("releases")) {
		t.Run(release.Name(), func(t *testing.T) {
			dir := t.TempDir()
			must.Do(copyOut(must.Get(fs.Sub(releases, path.Join("releases", release.Name()))), dir))
			test(t, dir)
		})
	}
}

// copyOut is os.CopyFS with modes that the daemons accept, whatever the umask.
func copyOut(files fs.FS, dir string) error {
	return fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			return os.MkdirAll(filepath.Join(dir, name), 0o700)
		}
		return os.WriteFile(filepath.Join(dir, name), must.Get(fs.ReadFile(files, name)), 0o600)
	})
}

// ExpectKept fails unless again has every field of the JSON text stored, with the
// same value. So it sees a field that was renamed, and allows one that was added.
func ExpectKept(t *testing.T, where string, stored, again []byte) {
	t.Helper()
	var storedFields, fields map[string]json.RawMessage
	var storedItems, items []json.RawMessage
	switch {
	case json.Unmarshal(stored, &storedFields) == nil && json.Unmarshal(again, &fields) == nil:
		for _, name := range slices.Sorted(maps.Keys(storedFields)) {
			ExpectKept(t, where+"."+name, storedFields[name], fields[name])
		}
	case json.Unmarshal(stored, &storedItems) == nil && json.Unmarshal(again, &items) == nil && len(storedItems) == len(items):
		for i := range items {
			ExpectKept(t, where+"[]", storedItems[i], items[i])
		}
	case !bytes.Equal(stored, again):
		t.Errorf("%s was stored as %s, and is now %q", where, stored, again)
	}
}
