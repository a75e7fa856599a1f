package propcontexts

import "cmp"

// TypeOf returns the type that the compiled table gives a property: that of the most specific rule that has one.
func (t *Table) TypeOf(name string) Type {
	kind := t.rules[pattern{name, true}].kind
	for end := len(name); end > 0 && kind == ""; end-- {
		kind = t.rules[pattern{name[:end], false}].kind
	}
	return cmp.Or(kind, "string")
}
