package propcontexts

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"strings"
)

// branch holds the rules whose names share all parts but the last.
type branch struct {
	own              rule // Of the prefix that ends in this part and a dot.
	prefixes, exacts map[string]rule
	children         map[string]*branch
}

func newBranch() *branch {
	return &branch{prefixes: map[string]rule{}, exacts: map[string]rule{}, children: map[string]*branch{}}
}

func (t *Table) tree() *branch {
	root := newBranch()
	root.own = rule{context: DefaultContext, kind: "string"}
	for p, r := range t.rules {
		parts := strings.Split(p.name, ".")
		b, last := root, parts[len(parts)-1]
		for _, part := range parts[:len(parts)-1] {
			if b.children[part] == nil {
				b.children[part] = newBranch()
			}
			b = b.children[part]
		}
		switch {
		case last == "":
			b.own = r
		case p.exact:
			b.exacts[last] = r
		default:
			b.prefixes[last] = r
		}
	}
	return root
}

// Compile returns the contents of property_info.
func (t *Table) Compile() []byte {
	const version, sizeField, contextsField, typesField, rootField = 1, 8, 12, 16, 20
	e := encoder{contexts: t.Contexts(), types: t.distinct("string", func(r rule) string { return string(r.kind) })}
	e.words(version, version, 0, 0, 0, 0)
	e.link(contextsField)
	e.table(e.contexts)
	e.link(typesField)
	e.table(e.types)
	e.link(rootField)
	e.branch("root", t.tree())
	e.link(sizeField)
	return e.out
}

type encoder struct {
	out             []byte
	contexts, types []string
}

// words appends integers, and returns the offset of the first.
func (e *encoder) words(values ...uint32) int {
	start := len(e.out)
	for _, v := range values {
		e.out = binary.NativeEndian.AppendUint32(e.out, v)
	}
	return start
}

// link makes the field point to what is appended next.
func (e *encoder) link(field int) { binary.NativeEndian.PutUint32(e.out[field:], uint32(len(e.out))) }

func (e *encoder) text(s string) { e.out = append(append(e.out, s...), make([]byte, 4-len(s)%4)...) }

// list appends an array of offsets, and then the items that they lead to.
func (e *encoder) list(items []string, encode func(string)) {
	array := e.words(make([]uint32, len(items))...)
	for i, item := range items {
		e.link(array + 4*i)
		encode(item)
	}
}

func (e *encoder) table(items []string) {
	e.words(uint32(len(items)))
	e.list(items, e.text)
}

func (e *encoder) entry(name string, r rule) {
	e.link(e.words(0, uint32(len(name)), indexIn(e.contexts, r.context), indexIn(e.types, string(r.kind))))
	e.text(name)
}

func indexIn(table []string, item string) uint32 {
	if item == "" {
		return math.MaxUint32 // Inherit.
	}
	i, _ := slices.BinarySearch(table, item)
	return uint32(i)
}

func (e *encoder) branch(name string, b *branch) {
	const childrenField, prefixesField, exactsField = 8, 16, 24
	start := e.words(0, uint32(len(b.children)), 0, uint32(len(b.prefixes)), 0, uint32(len(b.exacts)), 0)
	e.link(start)
	e.entry(name, b.own)

	longestFirst := func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) }
	e.link(start + prefixesField)
	e.list(slices.SortedFunc(maps.Keys(b.prefixes), longestFirst), func(p string) { e.entry(p, b.prefixes[p]) })
	e.link(start + exactsField)
	e.list(slices.Sorted(maps.Keys(b.exacts)), func(p string) { e.entry(p, b.exacts[p]) })
	e.link(start + childrenField)
	e.list(slices.Sorted(maps.Keys(b.children)), func(p string) { e.branch(p, b.children[p]) })
}
