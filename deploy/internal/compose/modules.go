package compose

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/kmod"
)

// Modules is a choice of kernel modules.
type Modules struct {
	// Dir is a folder that depmod has been run on, or empty for none.
	Dir string
	// Names are the modules or aliases to take, with what they need.
	Names []string
	// Welcome are taken too, if the kernel has them. With neither list, all are.
	Welcome []string
}

func (m Modules) add(t rootfs.Tree) error {
	if m.Dir == "" {
		return nil
	}
	dir, err := filepath.Abs(m.Dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	if err != nil {
		return err
	}
	deps, err := os.ReadFile(filepath.Join(dir, "modules.dep"))
	if err != nil {
		return fmt.Errorf("--modules: %w; name a folder such as /lib/modules/RELEASE, on which depmod has been run", err)
	}
	chosen, err := m.choose(kmod.Read(dir))
	if err != nil {
		return err
	}
	// Android's modules are in no folder of a release, and a release begins with a digit.
	target := "/lib/modules"
	if release := filepath.Base(dir); release[0] >= '0' && release[0] <= '9' {
		target = path.Join(target, release)
	}
	target = t.Resolve(target)
	wanted := func(word string) bool { return chosen == nil || chosen[kmod.NameOf(word)] }
	t.File(path.Join(target, "modules.dep"), keepLines(deps, func(words []string) bool {
		file := strings.TrimSuffix(words[0], ":")
		if !strings.HasSuffix(words[0], ":") || !wanted(file) {
			return false
		}
		source, place := filepath.Join(dir, file), path.Join(target, file)
		if path.IsAbs(file) { // Android's tables name the device's own paths.
			source, place = filepath.Join(dir, path.Base(file)), t.Resolve(file)
		}
		t.Add(rootfs.Entry{Path: place, Mode: 0o644, Source: source})
		return true
	}))
	for _, table := range []string{"alias", "softdep", "builtin", "options", "blocklist", "load"} {
		text, err := os.ReadFile(filepath.Join(dir, "modules."+table))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		t.File(path.Join(target, "modules."+table), keepLines(text, func(words []string) bool {
			return table != "alias" || wanted(words[len(words)-1])
		}))
	}
	return nil
}

// choose returns nil for all.
func (m Modules) choose(tables *kmod.Tables) (map[kmod.Name]bool, error) {
	if len(m.Names)+len(m.Welcome) == 0 {
		return nil, nil
	}
	tables.IgnoreBlocklist()
	chosen := map[kmod.Name]bool{}
	for i, name := range append(m.Names, m.Welcome...) {
		modules, err := tables.Resolve(name)
		if err != nil && i < len(m.Names) {
			return nil, fmt.Errorf("--module %w", err)
		}
		for _, module := range modules {
			chosen[module.Name] = true
		}
	}
	return chosen, nil
}

func keepLines(text []byte, keep func(words []string) bool) string {
	var kept strings.Builder
	for line := range strings.Lines(string(text)) {
		if words := strings.Fields(line); len(words) > 0 && keep(words) {
			kept.WriteString(line)
		}
	}
	return kept.String()
}
