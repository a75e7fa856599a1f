package rootfs

import (
	"fmt"
	"runtime"
)

// Arch is a processor, by Go's name for it, which is also OCI's.
type Arch string

// The architectures.
const (
	AMD64   Arch = "amd64"
	ARM64   Arch = "arm64"
	ARM     Arch = "arm"
	RISCV64 Arch = "riscv64"
	// Native is that of this program.
	Native = Arch(runtime.GOARCH)
)

// ParseArch also takes the names that uname and Debian use.
func ParseArch(name string) (Arch, error) {
	switch name {
	case "amd64", "x86_64":
		return AMD64, nil
	case "arm64", "aarch64":
		return ARM64, nil
	case "arm", "armhf", "armv7l":
		return ARM, nil
	case "riscv64":
		return RISCV64, nil
	}
	return "", fmt.Errorf("%q is not one of amd64, arm64, arm and riscv64", name)
}
