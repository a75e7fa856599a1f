package vm

import (
	"debug/elf"
	"errors"
	"os/exec"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// addShell gives the host's busybox to a device that has no shell. The host's
// other programs would need its libraries.
func addShell(tree rootfs.Tree, arch rootfs.Arch) error {
	for dir := range strings.SplitSeq(layout.Path, ":") {
		if tree.Has(tree.Resolve(path.Join(dir, "sh"))) {
			return nil
		}
	}
	busybox, err := exec.LookPath("busybox")
	if err != nil || arch != rootfs.Native || !isStatic(busybox) {
		return errors.New("the device has no shell; add one with --overlay, or for the host's architecture install busybox-static")
	}
	applets, err := exec.Command(busybox, "--list").Output()
	if err != nil {
		return err
	}
	bin := tree.Resolve("/bin")
	tree.Add(rootfs.Entry{Path: path.Join(bin, "busybox"), Mode: 0o755, Source: busybox})
	for applet := range strings.FieldsSeq(string(applets)) {
		if name := path.Join(bin, applet); tree.Free(name) {
			tree.Symlink(name, "busybox")
		}
	}
	return nil
}

func isStatic(program string) bool {
	file, err := elf.Open(program)
	if err != nil {
		return false
	}
	defer file.Close()
	return !slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
}
