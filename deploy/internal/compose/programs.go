package compose

import "slices"

// Programs names all that a device may have in its folder of programs. A daemon's service has the daemon's name.
func Programs() []string {
	names := []string{"initkit", "toolbox", "logtools"}
	for d, p := range parts {
		names = slices.Concat(names, []string{string(d)}, p.aliases, p.tools)
	}
	return names
}
