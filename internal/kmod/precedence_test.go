package kmod

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestAConfiguredAliasWins(t *testing.T) {
	root := t.TempDir()
	for name, text := range map[string]string{
		"lib/modules/modules.dep":   "af_alg.ko:\nold.ko:\nnew.ko:\n",
		"lib/modules/modules.alias": "alias net-pf-38 af_alg\nalias eth0 old\n",
		"etc/modprobe.d/a.conf":     "alias net-pf-38 off\nalias eth0 new\nalias old new\nblacklist af_alg\n",
	} {
		must.Do(os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
		must.Do(os.WriteFile(filepath.Join(root, name), []byte(text), 0o644))
	}
	tables := ReadDevice(root)
	if modules, err := tables.Resolve("net-pf-38"); !errors.Is(err, ErrBlocked) {
		t.Errorf("an alias to off gives %v, %v", modules, err)
	}
	for request, want := range map[string]Name{"eth0": "new", "old": "new", "af_alg": "af_alg"} {
		if modules := must.Get(tables.Resolve(request)); len(modules) != 1 || modules[0].Name != want {
			t.Errorf("%s gives %v, want %s", request, modules, want)
		}
	}
	tables.BlockByName()
	if modules, err := tables.Resolve("af_alg"); !errors.Is(err, ErrBlocked) {
		t.Errorf("with the blacklist applied to names, got %v, %v", modules, err)
	}
}
