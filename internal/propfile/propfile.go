// Package propfile reads .prop files, with their imports.
package propfile

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/textfile"
)

// MaxImports is how many files one file may bring in, directly or not.
const MaxImports = 256

// Assignment is one line that sets a property. Its name and value are not checked.
type Assignment struct {
	Name, Value string
	// Default marks name?=value, which yields to any name=value.
	Default bool
	Path    string
	Line    int
}

// Loader reads the files of one device.
type Loader struct {
	// Read returns the text of the file at a path on the device.
	Read func(path string) (string, error)
	// Lookup gives the properties that the path of an import may use.
	Lookup expand.Lookup
	// Report is told of each line or file that is skipped.
	Report func(error)
}

// Load returns a file's assignments in order, with those of each import in its
// place. A file that does not exist has none.
func (l Loader) Load(path string) []Assignment {
	w := walk{Loader: l}
	if err := w.file(path, ""); err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.Report(err)
	}
	return w.assignments
}

type walk struct {
	Loader
	open        []string
	imports     int
	assignments []Assignment
}

// filter is a name, or a prefix that ends in *. The empty filter passes all.
type filter string

func (f filter) passes(name string) bool {
	if prefix, ok := strings.CutSuffix(string(f), "*"); ok {
		return strings.HasPrefix(name, prefix)
	}
	return f == "" || name == string(f)
}

func (w *walk) file(path string, only filter) error {
	text, err := w.Read(path)
	if err != nil {
		return err
	}
	w.open = append(w.open, path)
	var mistakes textfile.Mistakes
	for number, line := range textfile.Lines(text) {
		name, value, assigns := strings.Cut(line, "=")
		name, isDefault := strings.CutSuffix(strings.TrimSpace(name), "?")
		name = strings.TrimSpace(name)
		var err error
		switch words := strings.Fields(line); {
		case len(line) > textfile.MaxLine:
			err = textfile.ErrLongLine
		case words[0] == "import" && (!assigns || name != "import"):
			err = w.include(words[1:], only)
		case !assigns:
			err = fmt.Errorf("%.100q has no =; write NAME=VALUE", line)
		case only.passes(name):
			w.assignments = append(w.assignments, Assignment{name, strings.TrimSpace(value), isDefault, path, number})
		}
		if err = mistakes.Note(err); err != nil {
			w.Report(&textfile.LineError{Path: path, Line: number, Err: err})
		}
	}
	w.open = w.open[:len(w.open)-1]
	return nil
}

func (w *walk) include(args []string, outer filter) error {
	if outer != "" {
		return errors.New("a file that is imported with a filter cannot import another")
	}
	if len(args) < 1 || len(args) > 2 {
		return errors.New("write import PATH [FILTER]")
	}
	path, err := expand.Word(args[0], w.Lookup)
	if err != nil {
		return err
	}
	path = filepath.Join("/", path)
	if slices.Contains(w.open, path) {
		return fmt.Errorf("%s imports itself", path)
	}
	if w.imports++; w.imports > MaxImports {
		return fmt.Errorf("%s has more than %d imports", w.open[0], MaxImports)
	}
	return w.file(path, filter(strings.Join(args[1:], "")))
}
