package hostcli

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/initkit/initkit/deploy/internal/check"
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
	for _, name := range check.RCFiles(dir) {
		if !loaded[name] {
			unloaded = append(unloaded, filepath.Join(dir, name))
		}
	}
	const most = 3
	if n := len(unloaded); n > most {
		unloaded = append(unloaded[:most], fmt.Sprintf("and %d more", n-most))
	}
	if unloaded != nil {
		cli.Complain("the boot never loads " + strings.Join(unloaded, ", ") + "; an rc file has to be imported, or to be in a folder such as system/etc/init")
	}
}
