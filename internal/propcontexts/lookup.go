package propcontexts

import (
	"cmp"
	"strings"
)

// TypeOf returns the type that the compiled table gives a property: that of the most specific rule that has one.
func (t *Table) TypeOf(name string) Type {
	kind := t.rules[pattern{name, true}].kind
	for prefix := name; prefix != "" && kind == ""; {
		r, found := t.rules[pattern{prefix, false}]
		if kind = r.kind; found && !strings.HasSuffix(prefix, ".") {
			// Of the prefixes that end within one part of the name, only the longest counts.
			prefix = prefix[:strings.LastIndexByte(prefix, '.')+1]
		} else {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return cmp.Or(kind, "string")
}
