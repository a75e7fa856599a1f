package rc

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/textfile"
)

// TestCorpus parses real files of 15 Android trees, and compares each with its row of expected.tsv.
func TestCorpus(t *testing.T) {
	dir := corpus.Path(t, "corpus")
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimRight(string(table), "\n"), "\n")
	if files, _ := filepath.Glob(dir + "/*/init/*"); len(rows) != len(files) || len(rows) < 113 {
		t.Fatalf("%d rows for %d files", len(rows), len(files))
	}
	for _, row := range rows {
		name, _, _ := strings.Cut(row, "\t")
		raw, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		text, err := textfile.Decode(raw)
		if err != nil {
			t.Fatal(err)
		}
		file := Parse(name, text, Environment{Property: func(string) string { return "1" }})
		var unknown []string
		for _, d := range file.Diagnostics {
			switch {
			case d.Code == CodeUnknownKeyword:
				unknown = append(unknown, strconv.Itoa(d.Position.Line))
			case strings.Contains(d.Message, "unknown user"), strings.Contains(d.Message, "unknown group"):
				// The vendor's own names are not in the corpus.
			default:
				t.Errorf("%v", d)
			}
		}
		c := file.Counts
		if got := fmt.Sprintf("%s\t%d\t%d\t%d\t%s", name, c.Services, c.Actions, c.Imports, strings.Join(unknown, ",")); got != row {
			t.Errorf("got %q, want %q", got, row)
		}
	}
}
