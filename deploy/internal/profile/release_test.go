package profile

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/must"
)

func TestTheProfileOfEachReleaseLoads(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		got := must.Get(Load(filepath.Join(dir, "sample.profile")))
		want := Profile{
			Daemons:    []layout.Daemon{"ueventd", "watchdogd", "healthd", "lmkd", "logd"},
			Overlays:   []string{filepath.Join(dir, "root")},
			Properties: []Property{{"ro.product.model", "Frozen 1"}},
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}
