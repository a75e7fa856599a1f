package ctl

// Reboot runs reboot.
func Reboot([]string) int { return 1 }
