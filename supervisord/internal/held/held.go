// Package held keeps open files by name, with a copy of each in PID 1, so that
// they outlive supervisord. Where PID 1 has no store, they last as long as this process.
package held

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/sockets"
)

// Store is the set of held files. It owns them. Any goroutine may use it.
type Store struct {
	link     *initlink.Link
	capacity int

	mu    sync.Mutex
	files map[string]*os.File
	names []string // In order, since each launch asks for those of its service.
}

// Open returns the store, with all that earlier supervisords left in it.
func Open() (*Store, error) {
	file, err := sockets.Inherited(initlink.StoreVariable)
	if err != nil {
		return nil, err
	}
	if file == nil {
		return From(nil)
	}
	return From(new(initlink.From(file)))
}

// From returns the store that is behind a link, which may be nil.
func From(link *initlink.Link) (*Store, error) {
	s := &Store{link: link, capacity: math.MaxInt, files: map[string]*os.File{}}
	if link == nil {
		return s, nil
	}
	err := link.Holdings(func(h initlink.Holding) bool {
		if h.Kind == initlink.Complete {
			s.capacity = h.Capacity
		} else if h.FD != initlink.NoFD {
			s.files[h.Name] = os.NewFile(uintptr(h.FD), h.Name)
		}
		return h.Kind != initlink.Complete
	})
	if err != nil {
		return nil, fmt.Errorf("take back the descriptors that PID 1 holds: %w", err)
	}
	s.names = slices.Sorted(maps.Keys(s.files))
	return s, nil
}

// Get returns the named file, or nil. The caller does not close it, and can use
// it until the name is dropped or put again.
func (s *Store) Get(name string) *os.File {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.files[name]
}

// Put takes over file, and closes any other of that name. From its return on, the
// file survives a kill. After an error, the file is still the caller's.
func (s *Store) Put(name string, file *os.File) error {
	if len(name) > initlink.MaxName {
		return fmt.Errorf("hold %s: the name is longer than %d bytes", name, initlink.MaxName)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.files[name]
	if old == nil && len(s.files) >= s.capacity {
		return fmt.Errorf("hold %s: PID 1 holds %d descriptors already, which is its limit", name, s.capacity)
	}
	if err := s.send(name, file); err != nil {
		return fmt.Errorf("hold %s: %w", name, err)
	}
	if old != nil && old != file {
		_ = old.Close()
	}
	if i, found := slices.BinarySearch(s.names, name); !found {
		s.names = slices.Insert(s.names, i, name)
	}
	s.files[name] = file
	return nil
}

func (s *Store) send(name string, file *os.File) error {
	raw, err := file.SyscallConn() // Unlike Fd, it leaves the file's flags alone.
	if err != nil || s.link == nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) {
		err = s.link.SendHolding(initlink.Holding{Kind: initlink.Hold, Name: name, FD: int(fd)})
	})
	return cmp.Or(controlErr, err)
}

// Drop closes the named file, if there is one. PID 1 closes its copy a moment later.
func (s *Store) Drop(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	file := s.files[name]
	if file == nil {
		return
	}
	if s.link != nil {
		_ = s.link.SendHolding(initlink.Holding{Kind: initlink.Release, Name: name}) // It fails only if PID 1 has gone.
	}
	_ = file.Close()
	delete(s.files, name)
	i, _ := slices.BinarySearch(s.names, name)
	s.names = slices.Delete(s.names, i, i+1)
}

// Names returns the names that begin with prefix, in order.
func (s *Store) Names(prefix string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	first, _ := slices.BinarySearch(s.names, prefix)
	end := first
	for end < len(s.names) && strings.HasPrefix(s.names[end], prefix) {
		end++
	}
	return slices.Clone(s.names[first:end])
}
