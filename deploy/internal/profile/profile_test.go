package profile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/layout"
)

func load(t *testing.T, text string) (p Profile, dir string, err error) {
	t.Helper()
	dir = t.TempDir()
	if err := os.WriteFile(dir+"/my.profile", []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	p, err = Load(dir + "/my.profile")
	return p, dir, err
}

func TestAFileBuildsOnAShippedProfileHoweverItIsSaved(t *testing.T) {
	const text = "# A kiosk.\nimport container\ndaemon ueventd logd propd\noverlay \"my files\"\noverlay /srv\nproperty ro.product.model \"Kiosk é\"\n"
	for _, saved := range []string{text, strings.ReplaceAll(text, "\n", "\r\n"), "\ufeff" + strings.TrimSpace(text)} {
		got, dir, err := load(t, saved)
		want := Profile{
			Daemons:    []layout.Daemon{layout.Logd, layout.Ueventd},
			Overlays:   []string{filepath.Join(dir, "my files"), "/srv"},
			Properties: []Property{{"ro.logd.console", "true"}, {"ro.product.model", "Kiosk é"}},
		}
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Errorf("%q: %v\n%s", saved, err, diff)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"\ndaemon udevd":         `my.profile:2: no daemon is named "udevd"; the optional ones are ueventd watchdogd`,
		"daemons logd":           `my.profile:1: "daemons" with 1 arguments is not one of`,
		"property ro.hardware x": "androidboot.hardware=VALUE",
		"property ctl.start x":   "is a request",
		"property a=b":           "property NAME VALUE",
		"property a..b 1":        "my.profile:1: ",
		`property a x\nro.b=1`:   "line break",
		`overlay "x`:             "a quote is never closed",
		"import my.profile":      "import cycle",
		"import missing.profile": "there is no profile",
	} {
		if _, _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
