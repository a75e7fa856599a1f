package system

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/supervisord/internal/core"
)

func FuzzSavedMountNote(f *testing.F) {
	f.Add("7\x1f31", false)
	f.Add("7\x1f30", false)
	f.Add("6\x1f30", false)
	f.Add("no journal", true)
	f.Fuzz(func(t *testing.T, text journaltest.Text, raw bool) {
		j := job{Runner: &Runner{dir: t.TempDir()}, effect: core.Effect{ID: 7}}
		path := filepath.Join(j.dir, fmt.Sprint("mount.", j.effect.Lane))
		if raw {
			must.Do(os.WriteFile(path, []byte(text), 0o600))
		} else {
			journaltest.Write(t, path, noteVersion, text)
		}
		notes, _ := journal.Read(path, noteVersion)
		before, tried := notes["7"]
		if got := j.happened("31"); got != (tried && string(before) != "31") {
			t.Errorf("with the notes %q, happened is %t", notes, got)
		}
		j.effect.ID++
		first, again, mounted := j.happened("31"), j.happened("31"), j.happened("32")
		if _, tried := notes["8"]; !tried && (first || again || !mounted) {
			t.Error("the next mount would be skipped, or done twice")
		}
	})
}

// FuzzSavedFstab finds any state, and then has an fstab hidden by one of its own mounts.
func FuzzSavedFstab(f *testing.F) {
	f.Add("value\x1f"+`[{"Source":"a","Target":"/a","Needs":["verity"]}]`, []byte("a /a ext4 ro,x=1 wait,avb,slotselect\n/dev/z none swap defaults zramsize=50%,swapprio=0"))
	f.Add("value\x1f[{}, 1]", []byte("a /caf\xe9 ext4 ro defaults"))
	f.Fuzz(func(t *testing.T, saved journaltest.Text, file []byte) {
		j := job{Runner: &Runner{dir: t.TempDir()}}
		journaltest.Write(t, filepath.Join(j.dir, "fstab"), noteVersion, saved)
		if table, err := j.remember(fstab.Table{}, fs.ErrNotExist); j.Warnings != nil && (err == nil || table.Entries != nil) {
			t.Errorf("it takes %v from a state of which it says %q", table.Entries, j.Warnings)
		}
		text, _ := textfile.Decode(file) // What is no text has no entries.
		table := must.Get(j.remember(fstab.Parse("fstab", text), nil))
		want := j.savable(table.Entries)
		got, err := j.remember(fstab.Table{}, fs.ErrNotExist)
		if diff := cmp.Diff(want, got.Entries); diff != "" || (err == nil) != (want != nil) {
			t.Errorf("%v; the entries differ:\n%s", err, diff)
		}
		if utf8.ValidString(text) && len(got.Entries) != len(table.Entries) {
			t.Errorf("it remembers %d of %d entries", len(got.Entries), len(table.Entries))
		}
	})
}
