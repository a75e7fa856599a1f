package propperms

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
)

func TestThePermissionsOfEachReleaseHold(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		table := Classic()
		text := must.Get(os.ReadFile(filepath.Join(dir, "property_permissions")))
		if problems := table.Add("property_permissions", string(text), ids.Database{}); problems != nil {
			t.Fatal(problems)
		}
		for _, c := range []struct {
			uid         ids.UID
			gid         ids.GID
			name, value string
			want        bool
		}{
			{5000, 5000, "kiosk.url", "x", true},
			{5000, 5000, "persist.kiosk.url", "x", true},
			{5000, 5000, "ctl.start", "web", true},
			{5000, 5000, "ctl.start", "db", false},
			{5002, 5001, "vendor.fan.speed", "1", true},
			{5001, 5002, "vendor.fan.speed", "1", false},
		} {
			if got := table.Allows(c.uid, c.gid, c.name, c.value); got != c.want {
				t.Errorf("%+v: got %t", c, got)
			}
		}
	})
}
