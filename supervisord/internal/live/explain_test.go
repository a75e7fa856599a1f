package live

import (
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/rc"
)

func TestTheStateOfTheFirstReleaseIsExplained(t *testing.T) {
	env := rc.Environment{Property: func(string) string { return "" }, IDs: ids.Load(devicefs.Dir(t.TempDir()))}
	m := must.Get(readSaved("testdata/first-release", env))
	if e, refusal := m.ExplainService("web"); refusal != nil || len(e.Notes) != 1 || !strings.HasPrefix(e.Notes[0], "started by class_start ") {
		t.Errorf("%+v, %v", e, refusal)
	}
	if records, whole := m.BootRecords(); !whole {
		t.Errorf("the boot is %v", records)
	}
}
