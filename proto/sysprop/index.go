package sysprop

import (
	"errors"
	"math"
	"sort"
	"strings"
)

// The layout of property_info. Offsets count from the start of the file, and a
// list is a count followed by the offset of that many offsets.
const (
	indexMinVersion = 4
	indexSize       = 8
	indexContexts   = 12
	indexTypes      = 16
	indexRoot       = 20

	branchChildren = 4
	branchPrefixes = 12
	branchExacts   = 20

	entryLength  = 4
	entryContext = 8
	entryType    = 12

	inherit = math.MaxUint32
)

// index is property_info, which gives each name a context and a type.
type index struct{ mapping }

func checkIndex(m mapping) error {
	switch {
	case !m.has(indexRoot, 4) || int(m.load(indexSize)) != len(m):
		return errors.New("its size is not the one in its header")
	case m.load(indexMinVersion) > 1:
		return errors.New("it is of a newer version")
	}
	return nil
}

// count reads a number of offsets, of which the file cannot hold more than it has words.
func (x index) count(at uint32) int { return int(min(x.load(at), uint32(len(x.mapping)/4))) }

func (x index) item(list uint32, i int) uint32 { return x.load(x.load(list+4) + 4*uint32(i)) }

func (x index) entryName(entry uint32) string { return x.text(x.load(entry)) }

// size returns the number of contexts or of types.
func (x index) size(table uint32) int { return x.count(x.load(table)) }

// spell returns a copy of a context or of a type, which is empty if there is no such number.
func (x index) spell(table, i uint32) string {
	if i >= uint32(x.size(table)) {
		return ""
	}
	return strings.Clone(x.text(x.load(x.load(table) + 4 + 4*i)))
}

// lookup returns the numbers of a name's context and type. Each comes from the
// most specific rule that has one.
func (x index) lookup(name string) (context, kind uint32) {
	context, kind = inherit, inherit
	apply := func(entry uint32) {
		if i := x.load(entry + entryContext); i != inherit {
			context = i
		}
		if i := x.load(entry + entryType); i != inherit {
			kind = i
		}
	}
	for branch := x.load(indexRoot); ; {
		apply(x.load(branch))
		for i := range x.count(branch + branchPrefixes) {
			entry := x.item(branch+branchPrefixes, i)
			if x.load(entry+entryLength) <= uint32(len(name)) && strings.HasPrefix(name, x.entryName(entry)) {
				apply(entry)
				break
			}
		}
		part, rest, more := strings.Cut(name, ".")
		if !more {
			exacts := branch + branchExacts
			if i, ok := sort.Find(x.count(exacts), func(i int) int {
				return strings.Compare(part, x.entryName(x.item(exacts, i)))
			}); ok {
				apply(x.item(exacts, i))
			}
			return context, kind
		}
		children := branch + branchChildren
		i, ok := sort.Find(x.count(children), func(i int) int {
			return strings.Compare(part, x.entryName(x.load(x.item(children, i))))
		})
		if !ok {
			return context, kind
		}
		branch, name = x.item(children, i), rest
	}
}
