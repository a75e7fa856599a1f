package compose

import (
	"maps"
	"slices"
)

// Programs names all that a device may have in its folder of programs. A daemon's service has the daemon's name.
func Programs() []string {
	names := []string{"initkit", "toolbox", "logtools"}
	for _, p := range slices.AppendSeq(slices.Clone(core), maps.Values(optional)) {
		names = slices.Concat(names, []string{p.daemon}, p.aliases, p.tools)
	}
	return names
}
