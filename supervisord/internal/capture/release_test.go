package capture

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/must"
)

func TestTheBacklogOfEachReleaseIsResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		var c Capture
		c.restoreProgress(must.Get(journal.Read(filepath.Join(dir, "state/supervisord/output"), stateVersion)))
		isSample := func(i item) bool {
			return i.Source.Tag == "logdw" && strings.HasSuffix(i.Data, "sample\x00waiting\x00")
		}
		if !slices.ContainsFunc(c.backlog.sent, isSample) || c.staged == 0 || c.sums["logdw"] == 0 {
			t.Errorf("got the backlog %+v", c.backlog.sent)
		}
	})
}
