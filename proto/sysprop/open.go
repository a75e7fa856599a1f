package sysprop

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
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

// Open opens the properties at path, which is usually [Dir]. It may also be a
// copy, and may be a single file or a directory with or without property_info.
//
// The error matches [fs.ErrNotExist] if no daemon has made the area, and
// [ErrLoading] if one is making it.
func Open(path string) (*Reader, error) {
	m := &mappings{}
	if err := m.open(path); err != nil {
		m.unmap()
		return nil, err
	}
	r := &Reader{maps: m}
	runtime.AddCleanup(r, (*mappings).unmap, m)
	return r, nil
}

// mappings is the files of one Reader.
type mappings struct {
	global   mapping  // The area whose serial rises with every change.
	index    index    // Empty unless there is a property_info.
	contexts []string // Empty if there is.
	dir      string   // Empty if the global area is the only file.
	// files has one for each context, which is mapped on first use, under mu.
	files []atomic.Pointer[mappedArea]
	mu    sync.Mutex
	// shortages counts the searches that could not map a file, whose misses prove nothing.
	shortages atomic.Uint32
}

func (m *mappings) serial() *uint32 { return m.global.word(headerSerial) }

func (m *mappings) open(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		m.global, err = mapFile(path, checkArea)
		m.files = make([]atomic.Pointer[mappedArea], 1)
		m.files[0].Store(&mappedArea{file: m.global})
		return err
	}
	if err := m.readContexts(path); err != nil {
		return err
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute // The files are opened later, perhaps after a chdir.
	}
	m.dir = path
	m.files = make([]atomic.Pointer[mappedArea], max(len(m.contexts), m.index.size(indexContexts)))
	m.global, err = mapFile(filepath.Join(path, "properties_serial"), checkArea)
	return err
}

func (m *mappings) readContexts(dir string) error {
	// propd builds the files in .loading and moves property_info out last, so
	// look for them in this order.
	_, err := os.Lstat(filepath.Join(dir, ".loading"))
	loading := err == nil
	m.index.mapping, err = mapFile(filepath.Join(dir, "property_info"), checkIndex)
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if loading {
		return fmt.Errorf("open %s: %w", dir, ErrLoading)
	}
	// Android 7 has no index, so every file is searched.
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrPermission) {
		// Only root may list the directory. Others learn the names as the C library does.
		if m.contexts = namedContexts(filepath.Join(dir, "../..")); m.contexts != nil {
			return nil
		}
	}
	for _, entry := range entries {
		if strings.Contains(entry.Name(), ":") {
			m.contexts = append(m.contexts, entry.Name())
		}
	}
	return err
}

// namedContexts returns the second column of the property_contexts files under root.
func namedContexts(root string) (contexts []string) {
	for _, name := range []string{
		"property_contexts", "plat_property_contexts", "vendor_property_contexts",
		"system/etc/selinux/plat_property_contexts", "vendor/etc/selinux/vendor_property_contexts",
	} {
		text, _ := os.ReadFile(filepath.Join(root, name)) // A device has only some.
		for line := range strings.Lines(string(text)) {
			fields := strings.Fields(line)
			if len(fields) > 1 && fields[0][0] != '#' && !strings.HasPrefix(fields[0], "ctl.") && !slices.Contains(contexts, fields[1]) {
				contexts = append(contexts, fields[1])
			}
		}
	}
	return contexts
}

// unmap ignores errors, which come from what was never mapped.
func (m *mappings) unmap() {
	_, _ = unix.Munmap(m.global), unix.Munmap(m.index.mapping)
	for i := range m.files {
		if mapped := m.files[i].Load(); mapped != nil && m.dir != "" {
			_ = unix.Munmap(mapped.file)
		}
	}
}

type mappedArea struct {
	file mapping
	err  error
}

func (m *mappedArea) area() area { return area{m.file[min(headerSize, len(m.file)):]} }

// file returns the area of the context with a number.
func (m *mappings) file(i int) *mappedArea {
	if mapped := m.files[i].Load(); mapped != nil {
		return mapped
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if mapped := m.files[i].Load(); mapped != nil {
		return mapped
	}
	context := m.index.spell(indexContexts, uint32(i))
	if m.contexts != nil {
		context = m.contexts[i]
	}
	file, err := mapFile(filepath.Join(m.dir, filepath.Base(context)), checkArea)
	mapped := &mappedArea{file, err}
	// A shortage passes, and must not hide the properties for good.
	if !errors.Is(err, unix.EMFILE) && !errors.Is(err, unix.ENFILE) && !errors.Is(err, unix.ENOMEM) {
		m.files[i].Store(mapped)
	}
	return mapped
}
