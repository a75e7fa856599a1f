// Package corpus finds the real Android files that some tests read. They are
// other people's, and so are kept outside this repository.
package corpus

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns a path under the folder that INITKIT_TESTDATA names, and skips
// the test if it is unset.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	dir := os.Getenv("INITKIT_TESTDATA")
	if dir == "" {
		tb.Skip("INITKIT_TESTDATA does not name the folder of real Android files")
	}
	return filepath.Join(dir, name)
}
