package logd

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/initkit/initkit/logd/internal/archive"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/settings"
	"github.com/initkit/initkit/logd/internal/store"
)

// The size properties are applied twice in a boot, and not by each logd, which would undo "logcat -G".
const (
	sizesMark store.Mark = "sizes"

	bootSizes       = 1
	persistentSizes = 2
)

func (s *server) applySizes(stage uint64) {
	if s.log.Mark(sizesMark) >= stage {
		return
	}
	for b := range entry.BufferCount {
		if property, _ := s.settings.BufferSize(b); stage == bootSizes || strings.HasPrefix(property, "persist.") {
			s.applySize(b)
		}
	}
	s.log.Add(store.Update{Mark: sizesMark, Value: stage})
}

// resetSizes gives each buffer the size that the properties say, or else the default.
func (s *server) resetSizes() {
	for b := range entry.BufferCount {
		if !s.applySize(b) {
			_ = s.log.Resize(b, store.DefaultCapacity) // It is in range.
		}
	}
}

// applySize reports whether a property sets the buffer's size.
func (s *server) applySize(b entry.Buffer) bool {
	property, value := s.settings.BufferSize(b)
	if property == "" {
		return false
	}
	size, err := settings.ParseSize(value)
	if err == nil {
		err = s.log.Resize(b, size)
	}
	// A property for all buffers is reported once.
	if err != nil && (b == entry.Main || property != "persist.logd.size" && property != "ro.logd.size") {
		s.report(fmt.Errorf("%s is ignored: %w", property, err))
	}
	return err == nil
}

// followSettings keeps the files as their property says, until ctx ends. It begins
// when the persistent properties are loaded, which shows that /data is mounted.
func (s *server) followSettings(ctx context.Context) error {
	_, err := s.settings.Await(ctx, "ro.persistent_properties.ready", func(value string) bool { return value == "true" })
	if err == nil {
		s.applySizes(persistentSizes)
	}
	for _, value := s.settings.First(settings.FilesSize); err == nil; {
		keeping, stop := context.WithCancel(ctx)
		var keeper sync.WaitGroup
		if size := s.filesSize(value); size > 0 {
			keeper.Go(func() { archive.Keep(keeping, s.log.Archive, size, s.log.Store, s.report) })
		}
		old := value
		value, err = s.settings.Await(ctx, settings.FilesSize, func(value string) bool { return value != old })
		stop()
		keeper.Wait()
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// filesSize returns the cap on the files, or 0 for none.
func (s *server) filesSize(value string) int64 {
	if value == "" {
		return 0
	}
	size, err := settings.ParseSize(value)
	if err == nil && size > 0 && size < archive.MinSize {
		err = fmt.Errorf("%s is less than %dK", value, archive.MinSize>>10)
	}
	if err != nil {
		s.report(fmt.Errorf("%s: %w; no files are written", settings.FilesSize, err))
		return 0
	}
	return size
}
