package history

import (
	"path/filepath"
	"runtime"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

func TestTheKillsOfEachReleaseAreKept(t *testing.T) {
	if runtime.GOARCH == "arm" {
		t.Skip("the file has the layout of the machine that wrote it, which had 64 bits")
	}
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		h := Open(filepath.Join(dir, "state/lmkd/kills"), func(procfs.ID) bool { return false }, func(err error) { t.Error(err) })
		k, ok := h.Next(0)
		if !ok || h.Last() != 1 || h.Count(900, 900) != 1 {
			t.Fatalf("got %d kills, want one at the score 900", h.Last())
		}
		if string(k.Victim.Name.Bytes()) != "sleep" || k.Victim.Score != 900 || k.DryRun || k.Memory.Total < k.Memory.Free || k.Memory.Free == 0 {
			t.Errorf("got %+v", k)
		}
		if reason := k.Verdict.Reason.String(); reason != "available memory and swap are nearly gone" {
			t.Errorf("got the reason %q", reason)
		}
	})
}
