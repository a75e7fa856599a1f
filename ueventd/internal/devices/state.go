package devices

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/naming"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// The journal has each Device as JSON under its devpath, which begins with a
// slash, and the list of added rules as JSON under rulesKey.
const (
	stateVersion journal.Version = 1
	rulesKey     journal.Key     = "rules"
)

// Device is a device that has a node. One that the state holds is never changed.
type Device struct {
	DevPath  string `json:"-"`
	Instance sysfs.Instance
	naming.Plan
	Rule *ueventrc.DevRule `json:",omitempty"`
	// Done is unset while the names are being made.
	Done bool
}

// Permissions returns the owner and mode of the device's nodes.
func (d *Device) Permissions() ueventrc.Permissions {
	if d.Rule != nil {
		return d.Rule.Permissions
	}
	return d.Default
}

func (d *Device) wants(name string) bool {
	return slices.Contains(d.Nodes, name) || slices.ContainsFunc(d.Links, func(l naming.Link) bool { return l.Path == name })
}

// state is what outlives the process: the names to remove once a device has
// gone, and the rules that no file holds.
type state struct {
	devices map[string]*Device
	rules   []ueventrc.DevRule
	journal *journal.Journal // Nil if none could be made.
	log     *console.Log
}

// openState cannot fail, because the boot waits for ueventd.
func openState(root string, log *console.Log) *state {
	s := &state{log: log}
	path := filepath.Join(root, layout.StateDir, "ueventd", "state")
	err := s.open(path)
	if journal.SetAside(path, err, log.Report) {
		err = s.open(path)
	}
	if err != nil {
		log.Printf("cannot save the state: %v; it is kept in memory alone", err)
	}
	return s
}

func (s *state) open(path string) error {
	s.devices = map[string]*Device{}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	j, records, err := journal.Open(path, stateVersion)
	if err != nil {
		return err
	}
	for key, value := range records {
		if key == rulesKey {
			err = json.Unmarshal(value, &s.rules)
		} else {
			d := &Device{DevPath: string(key)}
			if s.devices[d.DevPath], err = d, json.Unmarshal(value, d); !d.Safe() {
				err = fmt.Errorf("%.200q has a name that is not a plain path in /dev", key)
			}
		}
		if err != nil {
			s.devices, s.rules = map[string]*Device{}, nil
			return errors.Join(journal.ErrUnreadable, err, j.Close())
		}
	}
	s.journal = j
	return nil
}

func (s *state) close() error {
	if s.journal == nil {
		return nil
	}
	return s.journal.Close()
}

// within returns the devices at and below a devpath, in order.
func (s *state) within(top string) (found []*Device) {
	for devPath, d := range s.devices {
		if sysfs.Within(devPath, top) {
			found = append(found, d)
		}
	}
	slices.SortFunc(found, func(a, b *Device) int { return strings.Compare(a.DevPath, b.DevPath) })
	return found
}

func (s *state) put(d Device) {
	s.devices[d.DevPath] = &d
	s.save(func(b *journal.Batch) { put(b, journal.Key(d.DevPath), d) })
}

func (s *state) forget(devPath string) {
	delete(s.devices, devPath)
	s.save(func(b *journal.Batch) { b.Delete(journal.Key(devPath)) })
}

func (s *state) setRules(rules []ueventrc.DevRule) {
	s.rules = rules
	s.save(func(b *journal.Batch) { put(b, rulesKey, rules) })
}

func (s *state) save(change func(*journal.Batch)) {
	if s.journal == nil {
		return
	}
	var batch journal.Batch
	change(&batch)
	if err := s.journal.Keep(&batch, func(all *journal.Batch) {
		put(all, rulesKey, s.rules)
		for devPath, d := range s.devices {
			put(all, journal.Key(devPath), *d)
		}
	}); err != nil {
		s.log.Report(err)
	}
}

func put[Record Device | []ueventrc.DevRule](b *journal.Batch, key journal.Key, record Record) {
	data, _ := json.Marshal(record) // Neither type can fail.
	b.Put(key, data)
}
