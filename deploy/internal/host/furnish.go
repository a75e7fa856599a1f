package host

import (
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/layout"
)

const welcome = "This shell is in a booted device. Try getprop and initkit status; exit shuts it down.\n"

// furnish adds what a person with a shell in the device wants, and an image does without.
func furnish(options Options) error {
	tree := options.Root
	for _, dir := range []string{"/dev", "/proc", "/sys", "/data"} {
		if !tree[dir].Mode.IsDir() {
			return fmt.Errorf("an overlay replaces the folder %s, which is mounted on; remove it there", dir)
		}
	}
	for _, e := range tree.Entries() {
		if options.Data != "" && strings.HasPrefix(e.Path, "/data/") {
			options.Notify("--data hides the overlay's " + e.Path)
			break
		}
	}
	if tree.Free(layout.BinDir + "/sh") {
		tree.Symlink(layout.BinDir+"/sh", "/bin/sh")
	}
	var passwd, group strings.Builder
	for name, id := range ids.Android() {
		fmt.Fprintf(&passwd, "%s:x:%d:%d::/:/bin/sh\n", name, id, id)
		fmt.Fprintf(&group, "%s:x:%d:\n", name, id)
	}
	for name, text := range map[string]string{"/etc/passwd": passwd.String(), "/etc/group": group.String(), "/etc/motd": welcome} {
		if tree.Free(name) {
			tree.File(name, text)
		}
	}
	return nil
}
