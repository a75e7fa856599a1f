// Package lmkd is not written yet.
package lmkd

import "embed"

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

// Main runs lmkd, and returns its exit status.
func Main([]string) int { return 1 }
