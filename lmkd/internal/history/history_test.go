package history

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

func open(t *testing.T, path string, victimLives bool) *History {
	t.Helper()
	return Open(path, func(procfs.ID) bool { return victimLives }, func(err error) { t.Error(err) })
}

func add(h *History, score policy.Score, dryRun bool) {
	h.Prepare(&Kill{Victim: victim.Victim{Score: score}, DryRun: dryRun})
	h.Commit()
}

func TestCountsOutlastTheRecordsAndTheProcess(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kills")
	h := open(t, path, true)
	for score := range policy.Score(300) {
		add(h, score-100, false)
	}
	add(h, 0, true)
	h.Prepare(&Kill{}) // It must not cost the oldest its place.
	h = open(t, path, true)
	got := []uint32{h.Count(-5000, 5000), h.Count(0, 0), h.Count(-1, 1), h.Count(1, -1), h.Count(200, 1000)}
	if !slices.Equal(got, []uint32{300, 1, 3, 0, 0}) {
		t.Errorf("the counts are %v", got)
	}
	if oldest, _ := h.Next(0); oldest.Sequence != 174 || oldest.Victim.Score != 73 {
		t.Errorf("the oldest is %+v", oldest)
	}
}

func TestASuccessorSettlesAnUnfinishedKill(t *testing.T) {
	for victimLives, want := range map[bool]Sequence{true: 0, false: 1} {
		path := filepath.Join(t.TempDir(), "kills")
		open(t, path, true).Prepare(&Kill{})
		open(t, path, victimLives)
		if h := open(t, path, false); h.Last() != want || h.Count(0, 0) != uint32(want) {
			t.Errorf("if the victim lives is %v: %d kills, %d counted", victimLives, h.Last(), h.Count(0, 0))
		}
	}
}

func TestFollowGivesTheOldAndThenTheNew(t *testing.T) {
	h := open(t, filepath.Join(t.TempDir(), "kills"), true)
	add(h, 1, false)
	add(h, 2, false)
	ctx, cancel := context.WithCancel(t.Context())
	var scores []policy.Score
	err := h.Follow(ctx, 1, func(k *Kill) error {
		if scores = append(scores, k.Victim.Score); len(scores) < 3 {
			go add(h, k.Victim.Score+1, false)
		} else {
			go cancel()
		}
		return nil
	})
	if cancel(); !errors.Is(err, context.Canceled) || !slices.Equal(scores, []policy.Score{2, 3, 4}) {
		t.Errorf("got %v, %v", scores, err)
	}
}

func TestADamagedFileIsKeptAside(t *testing.T) {
	for _, text := range []string{"short", strings.Repeat("x", int(unsafe.Sizeof(file{})))} {
		path := filepath.Join(t.TempDir(), "kills")
		var reports []error
		writeErr := os.WriteFile(path, []byte(text), 0o600)
		add(Open(path, nil, func(err error) { reports = append(reports, err) }), 0, false)
		kept, err := os.ReadFile(path + ".damaged")
		if writeErr != nil || err != nil || string(kept) != text || len(reports) != 1 || open(t, path, true).Last() != 1 {
			t.Error(writeErr, err, reports)
		}
	}
}

func describe(t reflect.Type) (text string) {
	switch t.Kind() {
	case reflect.Struct:
		for field := range t.Fields() {
			text += field.Name + "{" + describe(field.Type) + "}"
		}
		return text
	case reflect.Array:
		return fmt.Sprint(t.Len(), describe(t.Elem()))
	default:
		return t.Kind().String()
	}
}

func TestTheLayoutIsThatOfItsVersion(t *testing.T) {
	layout := describe(reflect.TypeFor[Kill]())
	if got := fmt.Sprintf("%s%08x", magic, crc32.ChecksumIEEE([]byte(layout))); got != "initkit kills 2\n9077d075" {
		t.Errorf("got %q; if a field has changed, change the version too:\n%s", got, layout)
	}
}
