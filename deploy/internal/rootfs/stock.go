package rootfs

import (
	_ "embed"
	"io/fs"

	"github.com/initkit/initkit/internal/layout"
)

//go:embed init.rc
var stockRC string

// MultiCall is the device's path of the binary that holds the daemons.
const MultiCall = layout.BinDir + "/initkit"

// Stock returns the folders of every device, and its first rc file.
func Stock() Tree {
	t := Tree{}
	for _, dir := range []string{"/dev", "/proc", "/sys", "/data", "/mnt", "/run", "/etc", "/system/etc/init"} {
		t.Dir(dir, 0o755)
	}
	t.Dir("/tmp", fs.ModeSticky|0o777)
	t.File("/system/etc/init/hw/init.rc", stockRC)
	return t
}
