// Package journaltest lets a fuzzer write a daemon's saved state. The checksums
// of a journal would stop nearly all of its inputs short of the daemon's own code.
package journaltest

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/journal"
)

// Text is a state in a form that any bytes are: records, each a key and a value.
type Text = string

const afterKey, afterValue = "\x1f", "\x1e\n"

// Read returns the state that is saved at path.
func Read(tb testing.TB, path string, version journal.Version) Text {
	tb.Helper()
	records, err := journal.Read(path, version)
	if err != nil {
		tb.Fatal(err)
	}
	var text strings.Builder
	for _, key := range slices.Sorted(maps.Keys(records)) {
		text.WriteString(string(key) + afterKey + string(records[key]) + afterValue)
	}
	return text.String()
}

// Records returns the records of a state.
func Records(text Text) journal.Records {
	records := journal.Records{}
	for record := range strings.SplitSeq(text, afterValue) {
		if key, value, ok := strings.Cut(record, afterKey); ok {
			records[journal.Key(key)] = []byte(value)
		}
	}
	return records
}

// Write saves a state at path.
func Write(tb testing.TB, path string, version journal.Version, text Text) {
	tb.Helper()
	Save(tb, path, version, func(b *journal.Batch) {
		for key, value := range Records(text) {
			b.Put(key, value)
		}
	})
}

// Of returns the state that save adds to a batch.
func Of(tb testing.TB, save func(*journal.Batch)) Text {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "state")
	Save(tb, path, 1, save)
	return Read(tb, path, 1)
}

// Save makes the file at path hold the state that save adds to a batch.
func Save(tb testing.TB, path string, version journal.Version, save func(*journal.Batch)) {
	tb.Helper()
	var batch journal.Batch
	save(&batch)
	dirErr := os.MkdirAll(filepath.Dir(path), 0o700)
	j, _, err := journal.Open(path, version)
	if err == nil {
		err = errors.Join(j.Replace(&batch), j.Close())
	}
	if err := errors.Join(dirErr, err); err != nil {
		tb.Fatal(err)
	}
}
