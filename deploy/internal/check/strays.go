package check

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// notConfiguration are a root's folders that may be large, and in which nobody would put an rc file by mistake.
var notConfiguration = strings.Fields("proc sys dev data usr var home mnt run tmp")

// RCFiles returns the device's paths of the files with services or actions that lie anywhere in a
// folder of the host, whether or not a boot would look there. A running machine is not searched.
func RCFiles(dir string) (names []string) {
	if filepath.Clean(dir) == "/" {
		return nil
	}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".": // What a boot cannot read, its loader reports.
		case d.IsDir() && (slices.Contains(notConfiguration, name) || strings.HasPrefix(d.Name(), ".")):
			return fs.SkipDir
		case path.Ext(name) == ".rc" && d.Type().IsRegular():
			// Other programs have files of that suffix too.
			if votesOf(read(filepath.Join(dir, name), d.Type()).text)[Init] > 0 {
				names = append(names, "/"+name)
			}
		}
		return nil
	})
	return names
}
