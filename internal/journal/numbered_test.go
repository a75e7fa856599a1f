package journal

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestAnUnreadableFileIsSetAsideAndASeriesComesBackInOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	if err := os.WriteFile(path, []byte("junk"), 0o600); err != nil {
		t.Fatal(err)
	}
	reports := 0
	j, _, err := OpenOrSetAside(path, 1, func(error) { reports++ })
	if kept, _ := os.ReadFile(path + ".damaged"); err != nil || string(kept) != "junk" {
		t.Fatalf("%v; kept %q", err, kept)
	}
	defer j.Close()
	var batch Batch
	for _, key := range []Key{Numbered("n", 10), Numbered("n", 9), "name", "other7"} {
		batch.Put(key, nil)
	}
	if err := j.Commit(&batch); err != nil {
		t.Fatal(err)
	}
	again, records, err := OpenOrSetAside(path, 1, func(error) { reports++ })
	if got := records.Numbers("n"); err != nil || reports != 1 || !slices.Equal(got, []uint64{9, 10}) {
		t.Fatalf("got %v, %v, after %d reports", got, err, reports)
	}
	again.Close()
}
