package live

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/rc"
)

// FuzzSavedConfiguration checks that a successor has what the boot read, though the properties have changed. Nothing is run.
func FuzzSavedConfiguration(f *testing.F) {
	f.Add("service a /a ${x}\n keycodes ${keys}\n onrestart stop b\non boot && property:a=1\n write /a \"\x00\"\nnonsense", "114,115")
	f.Fuzz(func(t *testing.T, text, value string) {
		if len(text)*(len(value)+1) > 1<<20 {
			t.Skip()
		}
		var boot layer
		first, second, path := new(rc.Config), new(rc.Config), filepath.Join(t.TempDir(), "config")
		first.Add(rc.Source{Path: "/init.rc", Text: text}, boot.recording(rc.Environment{Property: func(string) string { return value }}))
		must.Do(boot.save(path, first, new(rc.Config)))
		must.Do(addLayer(second, path, rc.Environment{Property: func(string) string { return "changed" }}))
		if !reflect.DeepEqual(first.Services, second.Services) || !reflect.DeepEqual(first.Actions, second.Actions) {
			t.Errorf("%+v came back as %+v", first, second)
		}
	})
}
