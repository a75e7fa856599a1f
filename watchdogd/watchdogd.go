// Package watchdogd is not written yet.
package watchdogd

import "embed"

// Files holds what the daemon adds to a device, in the folder rootfs.
//
//go:embed rootfs
var Files embed.FS

// Main runs watchdogd, and returns its exit status.
func Main([]string) int { return 1 }
