package sysprop

import (
	"errors"
	"io/fs"
	"runtime"
	"slices"
	"strings"
)

// Reader reads the properties of one device. It is safe for concurrent use. It
// needs no closing: its files are unmapped once it and its handles are garbage.
//
// Once a name's file is mapped, a read makes no system call. It allocates only
// when the value differs from the one that was last read.
type Reader struct {
	// Whatever touches these must keep the Reader alive until it is done, and
	// must return no string that points into them.
	maps    *mappings
	handles names
}

func (r *Reader) find(name string) (record, bool) {
	defer runtime.KeepAlive(r)
	first, end := 0, len(r.maps.files)
	if r.maps.index.mapping != nil {
		i, _ := r.maps.index.lookup(name)
		if i >= uint32(end) {
			return record{}, false
		}
		first, end = int(i), int(i)+1
	}
	for i := first; i < end; i++ {
		if found, ok := r.maps.file(i).area().find(name); ok {
			return found, true
		}
		if r.maps.files[i].Load() == nil {
			r.maps.shortages.Add(1)
		}
	}
	return record{}, false
}

// Get returns a property's value, which is empty if it is not set.
func (r *Reader) Get(name string) string {
	value, _ := r.Lookup(name)
	return value
}

// Lookup returns a property's value and whether it is set. As in Android, a
// property whose file the caller may not read looks unset.
func (r *Reader) Lookup(name string) (value string, ok bool) {
	if h := r.handles.get(name); h != nil {
		return h.Lookup()
	}
	found, ok := r.find(name)
	if !ok {
		return "", false
	}
	h := r.Handle(strings.Clone(name))
	value = h.read(found, nil)
	r.handles.add(h)
	return value, true
}

// Property is a name and its value.
type Property struct {
	Name  string
	Value string
}

// List returns the properties whose names begin with prefix, sorted bytewise by
// name. It passes over files that the caller may not read. If others are
// missing or damaged, it returns the rest together with an error.
func (r *Reader) List(prefix string) ([]Property, error) {
	defer runtime.KeepAlive(r)
	var list []Property
	var errs []error
	for i := range r.maps.files {
		m := r.maps.file(i)
		if !errors.Is(m.err, fs.ErrPermission) {
			errs = append(errs, m.err)
		}
		for found := range m.area().records {
			if name := found.name(); strings.HasPrefix(name, prefix) {
				list = append(list, Property{strings.Clone(name), found.read("")})
			}
		}
	}
	slices.SortFunc(list, func(a, b Property) int { return strings.Compare(a.Name, b.Name) })
	return list, errors.Join(errs...)
}

// Info is what the device's property_contexts files say of a name.
type Info struct {
	// Context is the SELinux context, such as "u:object_r:default_prop:s0".
	Context string
	// Type is "string", "bool", "int", "uint", "double", "size", or "enum"
	// followed by the allowed words.
	Type string
}

// Describe returns the context and type of a name, which need not be set. It
// reports false for an area without property_info.
func (r *Reader) Describe(name string) (Info, bool) {
	defer runtime.KeepAlive(r)
	if r.maps.index.mapping == nil {
		return Info{}, false
	}
	x := r.maps.index
	context, kind := x.lookup(name)
	return Info{Context: x.spell(indexContexts, context), Type: x.spell(indexTypes, kind)}, true
}
