package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const valueKey Key = "value"

// Value is a state that is small enough to be written whole, as one JSON record,
// for a daemon that does better to run without its state than not at all. It is
// not safe for concurrent use.
type Value[T any] struct {
	Path    string
	Version Version
	// Report is told of a state that is lost, and of the first failed save in a row.
	Report func(error)

	failing bool
}

// Load returns the saved state, or the zero value if there is none that can be read.
func (v *Value[T]) Load() T {
	var state, none T
	records, err := Read(v.Path, v.Version)
	if err == nil {
		err = json.Unmarshal(records[valueKey], &state)
	}
	if err == nil {
		return state
	}
	if !errors.Is(err, fs.ErrNotExist) {
		v.Report(fmt.Errorf("starting afresh: %w", err))
	}
	return none
}

// Save replaces the saved state.
func (v *Value[T]) Save(state T) {
	err := v.write(state)
	// An older state would mislead a successor, and its room may be enough.
	if err != nil && os.Remove(v.Path) == nil {
		err = v.write(state)
	}
	if err != nil && !v.failing {
		v.Report(fmt.Errorf("cannot save the state: %w; it is kept in memory alone", err))
	}
	v.failing = err != nil
}

func (v *Value[T]) write(state T) error {
	data, err := json.Marshal(state)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(v.Path), 0o700); err != nil {
		return err
	}
	j := &Journal{path: v.Path, version: v.Version}
	if err := j.Replace(batchOf(Records{valueKey: data})); err != nil {
		return err
	}
	return j.Close()
}
