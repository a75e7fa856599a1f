package fstab

import (
	"errors"
	"path"
	"slices"
	"strings"
)

// ErrRecovery is the fault of a line in the form that only a recovery reads.
var ErrRecovery = errors.New("this is a recovery's fstab, whose lines read DIR TYPE SOURCE; init's read SOURCE DIR TYPE OPTIONS FLAGS")

var recoveryTypes = strings.Fields("auto bml datamedia emmc erofs exfat ext2 ext3 ext4 f2fs mtd ntfs rfs squashfs swap ubifs vfat yaffs2")

// isRecoveryLine recognises a line such as "/boot emmc /dev/block/by-name/boot", or "/boot mtd boot".
func isRecoveryLine(fields []string) bool {
	if len(fields) < 3 || !path.IsAbs(fields[0]) || !slices.Contains(recoveryTypes, fields[1]) {
		return false
	}
	// In init's form, "auto" and "swap" stand in for the folder too.
	return path.IsAbs(fields[2]) || fields[1] != "auto" && fields[1] != "swap"
}
