package journal

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAValueOutlivesItsOwner(t *testing.T) {
	path := filepath.Join(t.TempDir(), "daemon", "state")
	var reports []error
	open := func(version Version) *Value[[]int] {
		return &Value[[]int]{Path: path, Version: version, Report: func(err error) { reports = append(reports, err) }}
	}
	if got := open(1).Load(); got != nil {
		t.Errorf("before any save: %v", got)
	}
	open(2).Save([]int{6})
	open(2).Save([]int{7})
	if got := open(2).Load(); len(got) != 1 || got[0] != 7 || reports != nil {
		t.Errorf("got %v with %v, want [7]", got, reports)
	}
	if got := open(1).Load(); got != nil || len(reports) != 1 || !errors.Is(reports[0], ErrUnreadable) {
		t.Errorf("a newer version gave %v with %v", got, reports)
	}
}

func TestAValueThatCannotBeSavedLeavesNoOlderOne(t *testing.T) {
	reports := 0
	v := &Value[int]{Path: filepath.Join(t.TempDir(), "state"), Version: 1, Report: func(error) { reports++ }}
	v.Save(1)
	if err := os.Mkdir(v.Path+".new", 0o700); err != nil {
		t.Fatal(err)
	}
	v.Save(2)
	v.Save(3)
	if got := v.Load(); got != 0 || reports != 1 {
		t.Errorf("got %d after %d reports, want 0 after 1", got, reports)
	}
}
