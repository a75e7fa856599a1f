// Package testdevice makes a device's files in a temporary directory, for tests.
package testdevice

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/propd/internal/sources"
)

// Files maps paths on the device to their contents.
type Files map[string]string

// Device is a tree of files, and what was reported about it.
type Device struct {
	sources.Device
	tb testing.TB

	mu      sync.Mutex
	reports []string
}

// New returns a device that has the files.
func New(tb testing.TB, files Files) *Device {
	tb.Helper()
	d := &Device{tb: tb}
	d.Root = tb.TempDir()
	d.FS = devicefs.Dir(d.Root)
	d.Report = func(err error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.reports = append(d.reports, strings.ReplaceAll(err.Error(), d.Root, ""))
	}
	d.Write(files)
	return d
}

// Write adds or replaces files.
func (d *Device) Write(files Files) {
	d.tb.Helper()
	for path, text := range files {
		if err := os.MkdirAll(filepath.Dir(d.Path(path)), 0o755); err != nil {
			d.tb.Fatal(err)
		}
		if err := os.WriteFile(d.Path(path), []byte(text), 0o600); err != nil {
			d.tb.Fatal(err)
		}
	}
}

// Reports returns what was reported since the last call.
func (d *Device) Reports() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	reports := d.reports
	d.reports = nil
	return reports
}

// WantReports checks that each report since the last call has the next of the
// given texts in it, and that there are no others.
func (d *Device) WantReports(want ...string) {
	d.tb.Helper()
	got := d.Reports()
	ok := len(got) == len(want)
	for i := 0; ok && i < len(want); i++ {
		ok = strings.Contains(got[i], want[i])
	}
	if !ok {
		d.tb.Errorf("reports:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
