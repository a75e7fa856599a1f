package devices

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strconv"
	"time"

	"github.com/initkit/initkit/internal/parttable"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/ueventd/internal/naming"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// diskTimeout is how long a disk that does not answer may hold up other events.
const diskTimeout = 5 * time.Second

// readPartUUID reads the disk once for each partition.
func (m *Manager) readPartUUID(partition uevent.Event) string {
	if d := m.state.devices[partition.DevPath]; d != nil && d.Instance == m.sys.Instance(d.DevPath) {
		for _, link := range d.Links {
			if dir, id := path.Split(link.Path); dir == naming.ByPartUUID {
				return id
			}
		}
	}
	id, err := m.readTable(partition)
	if err != nil {
		m.Log.Printf("%s gets no by-partuuid link: %v", partition.DevPath, err)
	}
	return id
}

func (m *Manager) readTable(partition uevent.Event) (string, error) {
	diskPath := path.Dir(partition.DevPath)
	if m.state.devices[diskPath] == nil {
		m.add(m.sys.Describe(sysfs.Entry{DevPath: diskPath, Subsystem: partition.Subsystem}), false)
	}
	disk := m.state.devices[diskPath]
	if disk == nil || len(disk.Nodes) == 0 {
		return "", nil // It is gone again.
	}
	if m.stuck[disk.Instance] {
		return "", errors.New("its disk does not answer")
	}
	number, _ := strconv.ParseUint(partition.Get("PARTN"), 10, 32)
	p := parttable.Partition{Number: uint32(number)}
	p.Start, _ = strconv.ParseUint(m.sys.Attribute(partition.DevPath, "start"), 10, 64)
	p.SectorSize, _ = strconv.ParseUint(m.sys.Attribute(diskPath, "queue/logical_block_size"), 10, 64)
	if p.SectorSize == 0 {
		return "", nil
	}
	type result struct {
		id  string
		err error
	}
	done := make(chan result, 1)
	go func() {
		var r result
		var file *os.File
		if file, r.err = m.dev.OpenNode(disk.Nodes[0], disk.Number); r.err == nil {
			r.id = parttable.UUID(file, p)
			file.Close()
		}
		done <- r
	}()
	select {
	case r := <-done:
		return r.id, r.err
	case <-time.After(diskTimeout):
		m.stuck[disk.Instance] = true
		return "", fmt.Errorf("its disk did not answer within %v", diskTimeout)
	}
}
