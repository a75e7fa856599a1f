package kmod

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/cmdline"
	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/textfile"
)

// ReadDevice reads the tables of the running device whose root is root, with its
// modprobe.d files and its kernel command line. If no folders are given, they
// are Linux's and Android's.
func ReadDevice(root string, dirs ...string) *Tables {
	if len(dirs) == 0 {
		dirs = []string{releaseDir(root), filepath.Join(root, "odm/lib/modules"), filepath.Join(root, "vendor/lib/modules")}
	}
	t := read(root, dirs, true)

	// A file hides those of its name in the folders before it.
	files := map[string]string{}
	for _, dir := range []string{"lib", "usr/lib", "run", "etc"} {
		dir = filepath.Join(root, dir, "modprobe.d")
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), ".conf") {
				files[entry.Name()] = filepath.Join(dir, entry.Name())
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		t.readDirectives(files[name], t.configured)
	}
	line, _ := os.ReadFile(filepath.Join(root, "proc/cmdline"))
	t.addCommandLine(string(line))
	return t
}

// checkWriters fails if any user could have written a table.
func checkWriters(path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Mode()&0o002 != 0 {
		return fmt.Errorf("read %s: everyone may write to it; run chmod o-w on it", path)
	}
	return devicefs.Host.CheckFolders(path)
}

func releaseDir(root string) string {
	release, _ := os.ReadFile(filepath.Join(root, "proc/sys/kernel/osrelease"))
	dir := filepath.Join(root, "lib/modules", strings.TrimSpace(string(release)))
	if _, err := os.Stat(dir); err != nil {
		return filepath.Join(root, "lib/modules")
	}
	return dir
}

// BootList returns the path of the list of modules that every boot of the device loads.
func BootList(root string) string { return filepath.Join(releaseDir(root), "modules.load") }

// ReadList reads a file such as modules.load, which names a module on each line.
func ReadList(path string) (requests []string, err error) {
	text, err := readTable(path)
	for _, line := range textfile.Lines(text) {
		requests = append(requests, line)
	}
	return requests, err
}

// addCommandLine takes the words of the form MODULE.KEY[=VALUE].
func (t *Tables) addCommandLine(line string) {
	for _, word := range cmdline.Words(line) {
		if word == "--" {
			return // The rest is for init.
		}
		if list, ok := strings.CutPrefix(word, "modprobe.blacklist="); ok {
			for module := range strings.SplitSeq(list, ",") {
				s := t.settings[NameOf(module)]
				s.unaliasedBy = "the kernel command line"
				t.settings[NameOf(module)] = s
			}
			continue
		}
		word, wholly := strings.CutPrefix(word, `"`)
		if module, option, ok := strings.Cut(word, "."); ok && !strings.Contains(module, "=") {
			if wholly {
				option = `"` + option
			}
			s := t.settings[NameOf(module)]
			s.options = append(s.options, option)
			t.settings[NameOf(module)] = s
		}
	}
}
