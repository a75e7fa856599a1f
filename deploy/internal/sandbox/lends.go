package sandbox

import (
	"os"
	"path"
	"slices"
)

// Lends reports whether a sandbox has the host's file of this name.
func Lends(name string) bool {
	for dir := name; dir != "/" && dir != "."; dir = path.Dir(dir) {
		if slices.ContainsFunc(hostPaths, func(pattern string) bool {
			matches, _ := path.Match(pattern, dir) // The patterns are well formed.
			return matches
		}) {
			_, err := os.Stat(name)
			return err == nil
		}
	}
	return false
}
