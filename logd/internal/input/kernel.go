package input

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/store"
)

// kernelMark is the number of the next record.
const kernelMark store.Mark = "kernel"

const maxRecord = 8192

// Kernel reads the kernel's log. It never clears it, and never writes to it.
type Kernel struct {
	file  *os.File
	store *store.Store

	mu     sync.Mutex
	record []byte
}

// OpenKernel returns nil where the kernel's log is not this device's: in any
// container, even one that was given the host's /dev/kmsg.
func OpenKernel(root string, to *store.Store) (*Kernel, error) {
	if proc.Contained(root) {
		return nil, nil
	}
	file, err := os.OpenFile(root+"/dev/kmsg", os.O_RDONLY|unix.O_NONBLOCK, 0)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &Kernel{file: file, store: to, record: make([]byte, maxRecord)}, nil
}

// Run reads until ctx ends.
func (k *Kernel) Run(ctx context.Context) error { return intake.Follow(ctx, k.file, k.takeOne) }

// Sync takes in what has been logged so far.
func (k *Kernel) Sync(context.Context) { intake.CatchUp(k.file, k.takeOne) }

func (k *Kernel) takeOne(fd int) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	n, err := unix.Read(fd, k.record)
	if n <= 0 {
		return errors.Is(err, unix.EPIPE) // Records were overwritten, as the next one's number shows.
	}
	if update, ok := kernelUpdate(string(k.record[:n]), k.store.Mark(kernelMark), entry.Booted()); ok {
		k.store.Add(update)
	}
	return true
}

// kernelUpdate reads "PRIORITY,NUMBER,MICROSECONDS,FLAGS;TEXT". It reports false for a record before next.
func kernelUpdate(record string, next uint64, booted time.Time) (store.Update, bool) {
	var priority, number, microseconds uint64
	head, message, _ := strings.Cut(record, ";")
	if _, err := fmt.Sscanf(head, "%d,%d,%d", &priority, &number, &microseconds); err != nil || number < next {
		return store.Update{}, false
	}
	message, _, _ = strings.Cut(message, "\n") // Further lines describe the device.
	e := entry.Entry{Buffer: entry.Kernel}.At(booted.Add(time.Duration(microseconds) * time.Microsecond))
	update := store.Update{Mark: kernelMark, Value: number + 1, Dropped: number - next}
	if update.Dropped > 0 {
		update.Entries = e.Saying(entry.Text{
			Priority: entry.Warn, Tag: "kernel", Message: fmt.Sprintf("[%d records were overwritten before logd read them]", update.Dropped),
		})
	}
	update.Entries = append(update.Entries, e.Saying(entry.Text{Priority: severities[priority%8], Tag: "kernel", Message: unescape(message)})...)
	return update, true
}

// unescape undoes the kernel's \xHH, which it writes for all but printable ASCII.
func unescape(text string) string {
	var out strings.Builder
	for {
		before, after, ok := strings.Cut(text, `\x`)
		code, err := strconv.ParseUint(after[:min(len(after), 2)], 16, 8)
		if !ok || err != nil || len(after) < 2 {
			return out.String() + text
		}
		out.WriteString(before)
		out.WriteByte(byte(code))
		text = after[2:]
	}
}
