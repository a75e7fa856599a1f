// Package toolbox is not written yet.
package toolbox

// Logcat runs logcat.
func Logcat([]string) int { return 1 }

// Log runs log.
func Log([]string) int { return 1 }

// Logwrapper runs logwrapper.
func Logwrapper([]string) int { return 1 }
