package logd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/proto/sysprop"
)

func TestADamagedPropertyAreaIsReportedAndSurvived(t *testing.T) {
	var reports []error
	s := &server{root: t.TempDir(), report: func(err error) { reports = append(reports, err) }}
	must.Do(os.MkdirAll(filepath.Dir(s.root+sysprop.Dir), 0o755))
	must.Do(os.WriteFile(s.root+sysprop.Dir, []byte("junk"), 0o444))
	if err := s.open(); err != nil || len(reports) != 1 || !strings.Contains(reports[0].Error(), sysprop.Dir) {
		t.Errorf("got %v, and the reports %v", err, reports)
	}
}
