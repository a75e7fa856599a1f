package console

import (
	"fmt"
	"strings"
)

// FirstFew lists the first few names for a message, and counts the rest.
func FirstFew(names []string) string {
	const most = 3
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}
