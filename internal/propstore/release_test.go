package propstore

import (
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/proto/sysprop"
)

func TestTheStoreOfEachReleaseOpens(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		s := must.Get(Read(filepath.Join(dir, Dir, File)))
		greeting := sysprop.Property{Name: "persist.greeting", Value: "héllo again"}
		if len(s.Problems) > 0 || len(s.Records) != 4 || s.Records[0] != greeting {
			t.Errorf("got %q, with the problems %v", s.Records, s.Problems)
		}
	})
}
