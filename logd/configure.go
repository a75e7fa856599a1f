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

func (d *daemon) applySizes(stage uint64) {
	if d.log.Mark(sizesMark) >= stage {
		return
	}
	for b := range entry.BufferCount {
		if property, _ := d.settings.BufferSize(b); stage == bootSizes || strings.HasPrefix(property, "persist.") {
			d.applySize(b)
		}
	}
	d.log.Add(store.Update{Mark: sizesMark, Value: stage})
}

// resetSizes gives each buffer the size that the properties say, or else the default.
func (d *daemon) resetSizes() {
	for b := range entry.BufferCount {
		if !d.applySize(b) {
			_ = d.log.Resize(b, store.DefaultCapacity) // It is in range.
		}
	}
}

// applySize reports whether a property sets the buffer's size.
func (d *daemon) applySize(b entry.Buffer) bool {
	property, value := d.settings.BufferSize(b)
	if property == "" {
		return false
	}
	size, err := settings.ParseSize(value)
	if err == nil {
		err = d.log.Resize(b, size)
	}
	// A property for all buffers is reported once.
	if err != nil && (b == entry.Main || property != "persist.logd.size" && property != "ro.logd.size") {
		d.report(fmt.Errorf("%s is ignored: %w", property, err))
	}
	return err == nil
}

// followSettings keeps the files as their property says, until ctx ends. It begins
// when the persistent properties are loaded, which shows that /data is mounted.
func (d *daemon) followSettings(ctx context.Context) error {
	_, err := d.settings.Await(ctx, "ro.persistent_properties.ready", func(value string) bool { return value == "true" })
	if err == nil {
		d.applySizes(persistentSizes)
	}
	for _, value := d.settings.First(settings.FilesSize); err == nil; {
		keeping, stop := context.WithCancel(ctx)
		var keeper sync.WaitGroup
		if size := d.filesSize(value); size > 0 {
			keeper.Go(func() { archive.Keep(keeping, d.log.Archive, size, d.log.Store, d.report) })
		}
		old := value
		value, err = d.settings.Await(ctx, settings.FilesSize, func(value string) bool { return value != old })
		stop()
		keeper.Wait()
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// filesSize returns the cap on the files, or 0 for none.
func (d *daemon) filesSize(value string) int64 {
	if value == "" {
		return 0
	}
	size, err := settings.ParseSize(value)
	if err == nil && size > 0 && size < archive.MinSize {
		err = fmt.Errorf("%s is less than %dK", value, archive.MinSize>>10)
	}
	if err != nil {
		d.report(fmt.Errorf("%s: %w; no files are written", settings.FilesSize, err))
		return 0
	}
	return size
}
