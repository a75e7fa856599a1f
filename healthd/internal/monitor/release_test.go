package monitor

import (
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
)

func TestTheOverrideOfEachReleaseIsResumed(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		got := New(Config{StatePath: filepath.Join(dir, "state/healthd/override"), Logf: t.Errorf}).override
		if got.GetLevel() != 42 || got.GetStatus().String() != "STATUS_CHARGING" || !got.GetUsb() {
			t.Errorf("got %v", got)
		}
	})
}
