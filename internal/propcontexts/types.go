package propcontexts

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Type is a property's type as property_info holds it, such as "bool" or "enum a b".
type Type string

type scalar struct {
	wants   string
	accepts func(value string) bool
}

var scalars = map[Type]scalar{
	"string": {"any text", func(string) bool { return true }},
	"bool": {"true, false, 1 or 0", func(v string) bool {
		return v == "true" || v == "false" || v == "1" || v == "0"
	}},
	"int": {"a whole number of 64 bits", func(v string) bool {
		_, err := strconv.ParseInt(v, baseOf(v), 64)
		return err == nil
	}},
	"uint": {"a whole number of 64 bits, without a sign", func(v string) bool {
		_, err := strconv.ParseUint(v, baseOf(v), 64)
		return err == nil
	}},
	"double": {"a floating-point number", func(v string) bool {
		_, err := strconv.ParseFloat(v, 64)
		return err == nil && !strings.Contains(v, "_")
	}},
	"size": {"digits followed by k, m or g", func(v string) bool {
		unit := strings.TrimLeft(v, "0123456789")
		return unit != v && (unit == "k" || unit == "m" || unit == "g")
	}},
}

// baseOf lets strconv take hexadecimal, but not Go's octal or underscores.
func baseOf(value string) int {
	if strings.HasPrefix(strings.ToLower(value), "0x") && !strings.Contains(value, "_") {
		return 0
	}
	return 10
}

func (t Type) known() bool {
	_, ok := scalars[t]
	return ok || strings.HasPrefix(string(t), "enum ") && !strings.Contains(string(t), "\x00")
}

// Check says what the type wants, if value is not of it. The empty value is of
// every type.
func (t Type) Check(value string) error {
	if value == "" {
		return nil
	}
	if list, ok := strings.CutPrefix(string(t), "enum "); ok {
		if words := strings.Fields(list); !slices.Contains(words, value) {
			return fmt.Errorf("its type is enum, which takes one of %s", strings.Join(words, ", "))
		}
	}
	if s, ok := scalars[t]; ok && !s.accepts(value) {
		return fmt.Errorf("its type is %s, which takes %s", t, s.wants)
	}
	return nil
}
