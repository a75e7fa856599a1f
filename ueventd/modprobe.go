package ueventd

// Modprobe runs modprobe.
func Modprobe([]string) int { return 1 }
