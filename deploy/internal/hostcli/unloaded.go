package hostcli

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/internal/devicefs"
)

// warnOfUnloaded names the rc files that the boot has no use for, which is how a folder of the wrong layout shows.
func warnOfUnloaded(dir string, root devicefs.Root, files []string) {
	if dir == "" {
		return
	}
	loaded := map[string]bool{}
	for _, file := range files {
		resolved, _ := root.Resolve(file) // It has been read.
		loaded[resolved] = true
	}
	var unloaded []string
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil: // What the boot cannot read, it has reported.
		case d.IsDir() && slices.Contains([]string{"proc", "sys", "dev", "data", "usr", ".git"}, name):
			return fs.SkipDir
		case path.Ext(name) == ".rc" && d.Type().IsRegular() && !strings.HasPrefix(d.Name(), "ueventd") && !loaded["/"+name]:
			unloaded = append(unloaded, filepath.Join(dir, name))
		}
		return nil
	})
	const most = 3
	if n := len(unloaded); n > most {
		unloaded = append(unloaded[:most], fmt.Sprintf("and %d more", n-most))
	}
	if unloaded != nil {
		cli.Complain("the boot never loads " + strings.Join(unloaded, ", ") + "; an rc file has to be imported, or to be in a folder such as system/etc/init")
	}
}
