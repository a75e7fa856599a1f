package rc

import (
	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/ids"
)

// MountStage says which entries of an fstab mount_all takes.
type MountStage string

// The stages, as in ro.boottime.init.mount_all.STAGE.
const (
	AllMounts   MountStage = "default"
	EarlyMounts MountStage = "early"
	LateMounts  MountStage = "late"
)

// Fstab is a command's choice of fstab.
type Fstab struct {
	// Path is empty for the default one.
	Path string
	// IfPresent makes it no failure that there is none.
	IfPresent bool
}

// Ops on file systems and swap.
type (
	// Mount is mount.
	Mount struct {
		system
		Type, Source, Target string
		fstab.Options
		Wait bool
		// Ignored holds the words that are neither flags nor last.
		Ignored []string
	}
	// Unmount is umount.
	Unmount struct {
		system
		Path string
	}
	// MountAll is mount_all.
	MountAll struct {
		system
		Fstab
		Stage MountStage
		// Imports are rc files to load afterwards, in place of the boot's folders.
		Imports []string
	}
	// UnmountAll is umount_all.
	UnmountAll struct {
		system
		Fstab
	}
	// SwapOnAll is swapon_all.
	SwapOnAll struct {
		system
		Fstab
	}
	// SwapOff is swapoff.
	SwapOff struct {
		system
		Path string
	}
	// Enter is chdir or chroot.
	Enter struct {
		system
		Path string
		Root bool
	}
	// Readahead is readahead.
	Readahead struct {
		system
		Path  string
		Fully bool
	}
)

// Ops on the kernel and its devices.
type (
	// InsertModule is insmod.
	InsertModule struct {
		system
		Path, Options string
		Force         bool
	}
	// LinkUp is ifup.
	LinkUp struct {
		system
		Name string
	}
	// TimeZone is sysclktz.
	TimeZone struct {
		system
		MinutesWest int32
	}
	// SetKey is setkey.
	SetKey struct {
		system
		Table, Index uint8
		Value        uint16
	}
	// DeviceRule is device.
	DeviceRule struct {
		system
		Pattern string
		Mode    Mode
		User    ids.UID
		Group   ids.GID
	}
	// Bootchart is bootchart, or with Timed, bootchart_init.
	Bootchart struct {
		system
		Stop, Timed bool
	}
)

// SELinuxOp is a SystemOp that is skipped while SELinux is off.
type SELinuxOp interface {
	SystemOp
	selinuxOp()
}

type selinux struct{ system }

func (selinux) selinuxOp() {}

// Ops on SELinux.
type (
	// Relabel is restorecon or restorecon_recursive.
	Relabel struct {
		selinux
		Paths                                         []string
		Recursive, CrossFilesystems, SkipCE, DataData bool
	}
	// SetLabel is setcon.
	SetLabel struct {
		selinux
		Label string
	}
	// SetEnforce is setenforce.
	SetEnforce struct {
		selinux
		On bool
	}
	// SetBoolean is setsebool.
	SetBoolean struct {
		selinux
		Name string
		On   bool
	}
)
