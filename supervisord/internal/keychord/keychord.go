// Package keychord tells when the keys of a chord are all down, on whichever input devices.
package keychord

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// Press is a chord that has become complete.
type Press struct {
	Chord rc.Chord
	// Earlier says that its keys were down already when their device was opened.
	Earlier bool
}

// Watcher follows the devices in one folder. The nil Watcher has no chords.
type Watcher struct {
	dir     string
	chords  []rc.Chord
	pressed func(Press)
	changes *os.File

	mu      sync.Mutex
	closed  bool
	devices map[string]*device
	// held marks the chords that have fired, until one of their keys is released.
	held []bool
}

// Watch calls pressed, from goroutines of its own, each time that a chord becomes complete.
// The folder need not exist yet. With no chords it opens nothing, and returns nil.
func Watch(dir string, chords []rc.Chord, pressed func(Press)) (*Watcher, error) {
	if len(chords) == 0 {
		return nil, nil
	}
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("watch %s: %w", dir, err)
	}
	w := &Watcher{
		dir: dir, chords: chords, pressed: pressed, changes: os.NewFile(uintptr(fd), dir),
		devices: map[string]*device{}, held: make([]bool, len(chords)),
	}
	go w.follow()
	return w, nil
}

// Watches reports whether these are its chords.
func (w *Watcher) Watches(chords []rc.Chord) bool {
	return w == nil && len(chords) == 0 || w != nil && slices.EqualFunc(w.chords, chords, slices.Equal)
}

// Close releases the devices, without waiting for a call of pressed that is under way.
func (w *Watcher) Close() {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	_ = w.changes.Close() // Nothing was written to any of them.
	for _, d := range w.devices {
		_ = d.file.Close()
	}
}

// follow looks through the folder after any change, so lost events do not matter.
func (w *Watcher) follow() {
	raw, err := w.changes.SyscallConn()
	for events := make([]byte, 4096); err == nil; _, err = w.changes.Read(events) {
		// The folder comes with the first device, and devtmpfs removes it with the last.
		_ = raw.Control(func(fd uintptr) {
			for _, dir := range []string{filepath.Dir(w.dir), w.dir} {
				_, _ = unix.InotifyAddWatch(int(fd), dir, unix.IN_CREATE|unix.IN_MOVED_TO|unix.IN_ONLYDIR)
			}
		})
		w.scan()
	}
}

func (w *Watcher) scan() {
	entries, _ := os.ReadDir(w.dir) // It may be absent.
	for _, entry := range entries {
		if name := entry.Name(); entry.Type()&os.ModeCharDevice != 0 && !strings.HasPrefix(name, ".") {
			w.add(name)
		}
	}
}

func (w *Watcher) add(name string) {
	known := false
	w.update(false, func() { known = w.devices[name] != nil })
	if known {
		return
	}
	d := open(filepath.Join(w.dir, name), slices.Concat(w.chords...))
	if d == nil {
		return
	}
	w.update(false, func() {
		if known = w.closed || w.devices[name] != nil; !known {
			w.devices[name] = d
		}
	})
	if known {
		_ = d.file.Close()
		return
	}
	go func() {
		first := true
		gone := d.read(func(down keys) {
			w.update(first, func() { d.down = down })
			first = false
		})
		w.update(false, func() { delete(w.devices, name) })
		_ = d.file.Close()
		if gone {
			w.scan() // Another device may have its name already.
		}
	}()
}

// update makes a change, and fires the chords that it completes.
func (w *Watcher) update(earlier bool, change func()) {
	var fired []rc.Chord
	w.mu.Lock()
	change()
	for i, chord := range w.chords {
		complete := !slices.ContainsFunc(chord, w.isUp)
		if complete && !w.held[i] && !w.closed {
			fired = append(fired, chord)
		}
		w.held[i] = complete
	}
	w.mu.Unlock()
	for _, chord := range fired {
		w.pressed(Press{chord, earlier})
	}
}

func (w *Watcher) isUp(key rc.Keycode) bool {
	for _, d := range w.devices {
		if d.down.has(key) {
			return false
		}
	}
	return true
}
