package bootview

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/initkit/initkit/internal/frozen"
	"github.com/initkit/initkit/internal/must"
)

func TestTheSavedBootOfEachReleaseOpens(t *testing.T) {
	frozen.Each(t, func(t *testing.T, dir string) {
		t.Helper()
		path := filepath.Join(dir, "boot.json")
		boot := must.Get(Read(path))
		frozen.ExpectKept(t, "boot", must.Get(os.ReadFile(path)), must.Get(protojson.MarshalOptions{EmitDefaultValues: true}.Marshal(boot)))
		var text strings.Builder
		must.Do(New(boot).WriteText(&text))
		if !strings.Contains(text.String(), "wait_for_prop ro.cold_boot_done true") {
			t.Errorf("its slowest command is missing:\n%s", &text)
		}
	})
}
