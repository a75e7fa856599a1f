package sysprop

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// Dir is where a device keeps its properties.
const Dir = "/dev/__properties__"

// ErrLoading means that propd has begun to create the area, and has not yet
// loaded the boot properties into it.
var ErrLoading = errors.New("the properties are still being loaded")

// Reader reads the properties of one device. It is safe for concurrent use.
// Its files stay mapped for the life of the process, so open one and keep it.
//
// Once a name's file is mapped, a read makes no system call. It allocates only
// when the value differs from the one that was last read.
type Reader struct {
	serial  *uint32 // Rises with every change to any property.
	index   index   // Empty unless there is a property_info.
	files   []areaFile
	handles sync.Map // Of the names that were found, to *Handle.
}

// Open opens the properties at path, which is usually [Dir]. It may also be a
// copy, and may be in the layout of any Android from 4.4 on: a single file, or
// a directory with or without property_info.
//
// The error matches [fs.ErrNotExist] if no daemon has made the area, and
// [ErrLoading] if one is making it.
func Open(path string) (*Reader, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		m, err := mapFile(path, checkArea)
		if err != nil {
			return nil, err
		}
		r := &Reader{serial: m.word(headerSerial), files: make([]areaFile, 1)}
		r.files[0].mapped.Store(&mappedArea{area: area{m[headerSize:]}})
		return r, nil
	}
	// propd builds the files in .loading and moves property_info out last, so
	// look for them in this order.
	_, err = os.Lstat(filepath.Join(path, ".loading"))
	loading := err == nil
	r := &Reader{}
	r.index.mapping, err = mapFile(filepath.Join(path, "property_info"), checkIndex)
	if errors.Is(err, fs.ErrNotExist) && loading {
		return nil, fmt.Errorf("open %s: %w", path, ErrLoading)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := r.openDir(path); err != nil {
		if r.index.mapping != nil {
			_ = unix.Munmap(r.index.mapping)
		}
		return nil, err
	}
	return r, nil
}

func (r *Reader) openDir(dir string) error {
	var contexts []string
	if r.index.mapping == nil {
		// Android 7 has no index, so every file is searched.
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if strings.Contains(entry.Name(), ":") {
				contexts = append(contexts, entry.Name())
			}
		}
	}
	for i := range r.index.count(r.index.load(indexContexts)) {
		contexts = append(contexts, r.index.tableText(indexContexts, uint32(i)))
	}
	m, err := mapFile(filepath.Join(dir, "properties_serial"), checkArea)
	if err != nil {
		return err
	}
	r.serial, r.files = m.word(headerSerial), make([]areaFile, len(contexts))
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute // The files are opened later, perhaps after a chdir.
	}
	for i, context := range contexts {
		r.files[i].path = filepath.Join(dir, filepath.Base(context))
	}
	return nil
}

// areaFile is an area that is mapped on first use.
type areaFile struct {
	path   string
	mu     sync.Mutex
	mapped atomic.Pointer[mappedArea]
}

type mappedArea struct {
	area area
	err  error
}

func (f *areaFile) open() *mappedArea {
	if m := f.mapped.Load(); m != nil {
		return m
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if m := f.mapped.Load(); m != nil {
		return m
	}
	data, err := mapFile(f.path, checkArea)
	m := &mappedArea{err: err}
	if err == nil {
		m.area = area{data[headerSize:]}
	}
	// A shortage passes, and must not hide the properties for good.
	if !errors.Is(err, unix.EMFILE) && !errors.Is(err, unix.ENFILE) && !errors.Is(err, unix.ENOMEM) {
		f.mapped.Store(m)
	}
	return m
}

func (r *Reader) find(name string) (record, bool) {
	files := r.files
	if r.index.mapping != nil {
		i, _ := r.index.lookup(name)
		if i >= uint32(len(files)) {
			return record{}, false
		}
		files = files[i : i+1]
	}
	for i := range files {
		if found, ok := files[i].open().area.find(name); ok {
			return found, true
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
	if h, ok := r.handles.Load(name); ok {
		return h.(*Handle).Lookup()
	}
	found, ok := r.find(name)
	if !ok {
		return "", false
	}
	h := r.Handle(strings.Clone(name))
	value = h.read(&reading{record: found}, true)
	r.handles.Store(h.name, h)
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
	var list []Property
	var errs []error
	for i := range r.files {
		m := r.files[i].open()
		if !errors.Is(m.err, fs.ErrPermission) {
			errs = append(errs, m.err)
		}
		for found := range m.area.records {
			if name := found.name(); strings.HasPrefix(name, prefix) {
				list = append(list, Property{name, found.read("")})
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
	if r.index.mapping == nil {
		return Info{}, false
	}
	context, kind := r.index.lookup(name)
	return Info{r.index.tableText(indexContexts, context), r.index.tableText(indexTypes, kind)}, true
}
