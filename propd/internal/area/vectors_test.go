package area

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/proto/sysprop"
)

func sharedText(t *testing.T, path string) string {
	t.Helper()
	return string(must.Get(os.ReadFile(corpus.Path(t, path))))
}

// androidsArea unpacks the directory that Android's C library wrote.
func androidsArea(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if out, err := exec.Command("tar", "-xzf", corpus.Path(t, "vectors/property-area.tar.gz"), "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("tar: %v: %s", err, out)
	}
	return filepath.Join(dir, "__properties__")
}

func TestReadsWhatAndroidWrote(t *testing.T) {
	want := slices.Collect(strings.Lines(sharedText(t, "vectors/property-area.listing")))
	dir := androidsArea(t)
	check := func(t *testing.T) {
		t.Helper()
		reader := must.Get(sysprop.Open(dir))
		var got []string
		for _, p := range must.Get(reader.List("")) {
			got = append(got, fmt.Sprintf("[%s]: [%s]\n", p.Name, p.Value))
			if value, ok := reader.Lookup(p.Name); !ok || value != p.Value {
				t.Errorf("Lookup(%q) = %q, %v; the list has %q", p.Name, value, ok, p.Value)
			}
		}
		slices.Sort(got)
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
	t.Run("with property_info", check)
	if err := os.Remove(filepath.Join(dir, indexFile)); err != nil {
		t.Fatal(err)
	}
	t.Run("without, as Android 7 has it", check)
}

func TestWritesWhatAndroidWrote(t *testing.T) {
	theirs := androidsArea(t)
	contexts := sharedText(t, "corpus/aosp-sepolicy/property_contexts/property_contexts")
	var table propcontexts.Table
	if problems := table.Add("property_contexts", contexts); problems != nil {
		t.Fatal(problems)
	}
	d := newDir(t, &table, 128<<10)
	var names []string
	for line := range strings.Lines(sharedText(t, "vectors/property-area.sets")) {
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "=")
		set(t, d, name, value)
		names = append(names, name)
	}

	files := must.Get(os.ReadDir(theirs))
	if ours := must.Get(os.ReadDir(d.path)); len(ours) != len(files) {
		t.Errorf("wrote %d files, want %d", len(ours), len(files))
	}
	for _, file := range files {
		want, got := must.Get(os.ReadFile(filepath.Join(theirs, file.Name()))), must.Get(os.ReadFile(filepath.Join(d.path, file.Name())))
		// Android leaves the order of prefixes of one length open.
		if len(got) != len(want) || file.Name() != indexFile && !bytes.Equal(got, want) {
			t.Errorf("%s differs", file.Name())
		}
		if mode := must.Get(os.Stat(filepath.Join(d.path, file.Name()))).Mode(); mode != 0o444 {
			t.Errorf("%s has mode %v", file.Name(), mode)
		}
	}

	// An answer can change only where a rule's name begins or ends to match.
	for _, line := range textfile.Lines(contexts) {
		name := strings.Fields(line)[0]
		for i := range len(name) + 1 {
			names = append(names, name[:i], name[:i]+"x", name[:i]+".x")
		}
	}
	android := must.Get(sysprop.Open(theirs))
	for _, name := range names {
		want, _ := android.Describe(name)
		if got, _ := d.Describe(name); got != want || got.Context == "" || got.Type == "" {
			t.Fatalf("Describe(%q) = %v, want %v", name, got, want)
		}
	}
}
