package logd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/proto/sysprop"
)

func TestADamagedPropertyAreaIsNotTakenForNone(t *testing.T) {
	s := &server{root: t.TempDir(), report: func(err error) { t.Error(err) }}
	must.Do(os.MkdirAll(filepath.Dir(s.root+sysprop.Dir), 0o755))
	must.Do(os.WriteFile(s.root+sysprop.Dir, []byte("junk"), 0o444))
	if err := s.open(); err == nil || !strings.Contains(err.Error(), sysprop.Dir) {
		t.Errorf("got %v", err)
	}
}
