// Package bootchart samples the system into the logs that pybootchartgui draws.
package bootchart

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/internal/textfile"
)

const (
	period = 200 * time.Millisecond
	// longest keeps a chart that nobody stops from filling the disk.
	longest = 10 * time.Minute

	// The note exists while a chart is being made. Its one record is the time of the end, in nanoseconds since boot.
	noteVersion journal.Version = 1
	endKey                      = "end"
)

// Chart is the one sampler. It is safe for concurrent use.
type Chart struct {
	dir, notePath string
	property      expand.Lookup
	complain      func(string)

	mu sync.Mutex
	// stop and stopped are nil unless sampling has begun.
	stop, stopped chan struct{}
}

// Resume returns the chart for a folder, and carries on with one that a killed supervisord was making.
func Resume(dir, notePath string, property expand.Lookup, complain func(string)) *Chart {
	c := &Chart{dir: dir, notePath: notePath, property: property, complain: complain}
	if end, ok := c.noted(); ok {
		c.begin(end)
	}
	return c
}

// Run carries out a command. Without the file that asks for a chart, it does nothing.
func (c *Chart) Run(op rc.Bootchart) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stop != nil && op.Stop {
		close(c.stop)
		<-c.stopped
		c.stop = nil
	}
	if op.Stop || c.sampling() {
		return nil
	}
	span, err := c.wanted(op.Timed)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil || span == 0 {
		return err
	}
	end := proc.Now() + span
	if err := cmp.Or(c.createLogs(), c.note(end)); err != nil {
		return err
	}
	c.begin(end)
	return nil
}

func (c *Chart) sampling() bool {
	select {
	case <-c.stopped:
		return false
	default:
		return c.stop != nil
	}
}

// wanted returns for how long the user asks to sample.
func (c *Chart) wanted(timed bool) (time.Duration, error) {
	if !timed {
		_, err := os.Stat(filepath.Join(c.dir, "enabled"))
		return longest, err
	}
	text, err := c.setting("start")
	if err != nil {
		return 0, err
	}
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%s/start holds %.20q, and not a number of seconds", c.dir, text)
	}
	return min(time.Duration(seconds)*time.Second, longest), nil
}

// setting reads a file that the shell's user may have written.
func (c *Chart) setting(name string) (string, error) {
	file, err := c.open(name, os.O_RDONLY)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data := make([]byte, 64)
	n, _ := file.Read(data) // What cannot be read is empty.
	text, err := textfile.Decode(data[:n])
	return strings.TrimSpace(text), err
}

// noted returns the end of the chart that was being made, if one was.
func (c *Chart) noted() (end time.Duration, ok bool) {
	records, _ := journal.Read(c.notePath, noteVersion) // It is mostly absent.
	nanoseconds, err := strconv.ParseInt(string(records[endKey]), 10, 64)
	return min(time.Duration(nanoseconds), proc.Now()+longest), err == nil
}

func (c *Chart) note(end time.Duration) error {
	note, _, err := journal.OpenOrSetAside(c.notePath, noteVersion, func(err error) { c.complain(err.Error()) })
	if err != nil {
		return err
	}
	defer note.Close()
	var batch journal.Batch
	batch.Put(endKey, strconv.AppendInt(nil, int64(end), 10))
	return note.Replace(&batch)
}

func (c *Chart) begin(end time.Duration) {
	stop, stopped := make(chan struct{}), make(chan struct{})
	c.stop, c.stopped = stop, stopped
	go func() {
		err := errors.Join(c.sampleUntil(end, stop), os.Remove(c.notePath))
		close(stopped)
		if err != nil {
			c.complain(fmt.Sprintf("the boot chart ends here: %v", err))
		}
	}()
}

// sampleUntil takes at least two samples, which is the least that makes a chart.
func (c *Chart) sampleUntil(end time.Duration, stop <-chan struct{}) error {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for last := false; ; {
		if err := c.sample(); err != nil || last {
			return err
		}
		select {
		case <-stop:
			last = true
		case <-ticker.C:
			last = proc.Now() >= end
		}
		if text, _ := c.setting("stop"); text == "1" { // It is mostly absent.
			return errors.Join(c.sample(), safepath.Remove(filepath.Join(c.dir, "stop")))
		}
	}
}
