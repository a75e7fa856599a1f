package propcontexts

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/proto/sysprop"
)

// compiled returns a reader of the table's property_info.
func compiled(t *testing.T, table *Table) *sysprop.Reader {
	t.Helper()
	dir, serial := t.TempDir(), make([]byte, 4096)
	binary.NativeEndian.PutUint32(serial[8:], 0x504f5250)
	binary.NativeEndian.PutUint32(serial[12:], 0xfc6ed0ab)
	writeErr := errors.Join(
		os.WriteFile(filepath.Join(dir, "property_info"), table.Compile(), 0o444),
		os.WriteFile(filepath.Join(dir, "properties_serial"), serial, 0o444))
	reader, err := sysprop.Open(dir)
	if err := errors.Join(writeErr, err); err != nil {
		t.Fatal(err)
	}
	return reader
}

func TestMatching(t *testing.T) {
	var table Table
	if problems := table.Add("f", `
a.        c:dot    prefix int
a.b       c:prefix
a.bcd     c:longer prefix bool
a.b       c:exact  exact  enum x  y
a.b.c.    c:deep
a.e.      c:dotted exact
a.        c:dot    prefix int
`); problems != nil {
		t.Fatal(problems)
	}
	reader := compiled(t, &table)
	for name, want := range map[string]string{
		"a": DefaultContext + " string", "ab.x": DefaultContext + " string",
		"a.x": "c:dot int", "a.b": "c:exact enum x y", "a.bc": "c:prefix int", "a.b.x": "c:prefix int",
		"a.bcde": "c:longer bool", "a.b.c": "c:prefix int", "a.b.c.d": "c:deep int", "a.e": "c:dotted int", "a.e.f": "c:dot int",
	} {
		if info, _ := reader.Describe(name); info.Context+" "+info.Type != want {
			t.Errorf("%s: %v, want %s", name, info, want)
		}
	}
}

func TestBadLineIsSkipped(t *testing.T) {
	for line, want := range map[string]string{
		"a":                               "write NAME CONTEXT",
		"a c:1 bool":                      `unknown match "bool"`,
		"a c:1 exact boolean":             `unknown type "boolean"`,
		"a c:1 exact enum":                `unknown type "enum"`,
		"a c:1 exact enum x # comment":    "a comment needs a line of its own",
		"a c:1 exact enum caf\xe9":        "is not UTF-8",
		"a..b c:1":                        "no property can match",
		"a ../c:1":                        "is not a context",
		"a property_info":                 "is not a context",
		"first c:2":                       "already has a rule at f:1",
		"a c:" + strings.Repeat("x", 252): "",
		"a c:" + strings.Repeat("x", 253): "",
		"a c:" + strings.Repeat("x", 254): "is not a context",
	} {
		var table Table
		got := errors.Join(table.Add("f", "first c:first\n"+line+"\nlast c:last")...)
		if (got == nil) != (want == "") || got != nil && (!strings.HasPrefix(got.Error(), "f:2: ") || !strings.Contains(got.Error(), want)) {
			t.Errorf("%s: %v, want %q", line, got, want)
		}
		reader := compiled(t, &table)
		for _, name := range []string{"first", "last"} {
			if info, _ := reader.Describe(name); info.Context != "c:"+name {
				t.Errorf("%s: %s has %v", line, name, info)
			}
		}
	}
}

func TestTypes(t *testing.T) {
	for kind, values := range map[Type][2]string{
		"bool":     {"true false 1 0", "yes TRUE 2"},
		"int":      {"0 08 0x1F -9223372036854775807 -9223372036854775808 9223372036854775806 9223372036854775807", "1.0 1_0 0x1_0 0b1 -9223372036854775809 9223372036854775808"},
		"uint":     {"0 1 18446744073709551614 18446744073709551615", "-1 -0 18446744073709551616"},
		"double":   {"1 -1.5 1e308", "1,5 1e309 x"},
		"size":     {"0k 12m 3g", "12 k 1K 1kk 1.5m"},
		"enum a b": {"a b", "enum c ab"},
	} {
		for _, value := range append(strings.Fields(values[0]), "") {
			if err := kind.Check(value); err != nil {
				t.Errorf("%s refused %q: %v", kind, value, err)
			}
		}
		for value := range strings.FieldsSeq(values[1]) {
			if kind.Check(value) == nil {
				t.Errorf("%s took %q", kind, value)
			}
		}
	}
}

// FuzzCompile compares the compiled file with a plain search of the rules.
func FuzzCompile(f *testing.F) {
	f.Add("a. c:1\na.b c:2 exact int\na.b c:3\nb c:4 prefix enum x", "a.b.c")
	f.Fuzz(func(t *testing.T, text, name string) {
		var table Table
		table.Add("f", text)
		want, best := DefaultContext, -1
		for p, r := range table.rules {
			if p.exact && p.name == name {
				want, best = r.context, len(name)+1
			} else if !p.exact && strings.HasPrefix(name, p.name) && len(p.name) > best {
				want, best = r.context, len(p.name)
			}
		}
		if info, _ := compiled(t, &table).Describe(name); info.Context != want {
			t.Errorf("%q has %s, want %s", name, info.Context, want)
		}
	})
}
