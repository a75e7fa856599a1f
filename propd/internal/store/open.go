package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/propd/internal/area"
	"github.com/initkit/initkit/propd/internal/history"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/proto/sysprop"
)

const statePath = layout.StateDir + "/propd/state"

func newStore(device sources.Device) *Store {
	return &Store{
		device:      device,
		disk:        make(chan struct{}, 1),
		permissions: device.Permissions(),
		controls:    map[prop.Sequence]*control{},
		pacers:      map[ids.UID]*gate.Pacer{},
		inherited:   map[ids.UID]int{},
	}
}

// Open takes over the properties of a device, and first creates them if no
// earlier propd has.
func Open(device sources.Device) (*Store, error) {
	s := newStore(device)
	s.readDisk = func() (*propstore.Store, error) { return propstore.Read(device.Path(storePath)) }
	s.TypeOf = func(name string) propcontexts.Type {
		info, _ := s.dir.Describe(name)
		return propcontexts.Type(info.Type)
	}
	stateDir := filepath.Dir(device.Path(statePath))
	if err := errors.Join(os.MkdirAll(filepath.Dir(stateDir), 0o755), os.MkdirAll(stateDir, 0o700)); err != nil {
		return nil, err
	}
	var err error
	switch s.dir, err = area.Open(device.Path(sysprop.Dir)); {
	case err == nil:
		err = s.resume()
	case errors.Is(err, fs.ErrNotExist):
		err = s.create()
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// create loads the boot properties into areas that no reader sees yet. If it is
// killed before it publishes them, its successor starts afresh.
func (s *Store) create() error {
	kernel := s.device.Kernel()
	files := s.device.Files(kernel.Get)
	contexts := s.device.Contexts()
	size := s.areaSize(slices.Concat(kernel, files), area.DefaultSize(len(contexts.Contexts())))

	state, path := s.device.Path(statePath), s.device.Path(sysprop.Dir)
	err := os.Remove(state)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if s.history, err = history.Open(state, s.device.Report); err != nil {
		return err
	}
	if s.dir, err = area.Stage(path, contexts, size); err != nil {
		return fmt.Errorf("create the property area: %w", err)
	}
	s.loadAtBoot(kernel, files)
	if err := errors.Join(s.dir.Close(), area.Publish(path)); err != nil {
		return err
	}
	s.dir, err = area.Open(path)
	return err
}

func (s *Store) loadAtBoot(kernel, files sources.Changes) {
	// Without this, Android's C library would speak protocol 1.
	version := prop.Change{Name: "ro.property_service.version", Value: "2", Origin: prop.DerivedFrom("the protocol of the set socket")}
	for _, c := range append(sources.Changes{version}, kernel...) {
		s.load([]prop.Change{c}, s.seed, never) // One by one, so that each that loses is reported.
	}
	s.loadFiles(files, s.seed)
	if s.Get("ro.carrier") == nil {
		s.load([]prop.Change{{Name: "ro.carrier", Value: "unknown", Origin: prop.DerivedFrom("the default")}}, s.seed, never)
	}
}

func (s *Store) seed(c prop.Change) (prop.Sequence, *prop.Refusal) {
	slot, _, refusal := s.reserve(c)
	if refusal != nil {
		return 0, refusal
	}
	s.history.Seed(c)
	s.write(slot, c.Value)
	return 0, nil
}

func (s *Store) areaSize(boot sources.Changes, fallback int) int {
	c := boot.Find("ro.boot.property_area_size")
	if c.Value == "" {
		return fallback
	}
	digits, unit := strings.ToLower(c.Value), uint64(1)
	if i := strings.IndexByte("kmg", digits[len(digits)-1]); i >= 0 {
		digits, unit = digits[:len(digits)-1], 1<<(10*(i+1))
	}
	n, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || n*unit < area.MinSize || n*unit > area.MaxSize {
		s.skip(c, fmt.Sprintf("the area size %q is not from 4k to 1g; using %dk", c.Value, fallback>>10))
		return fallback
	}
	return int(n * unit)
}

// resume finishes whatever a killed predecessor had begun.
func (s *Store) resume() error {
	lost, err := s.openHistory()
	if err != nil {
		return err
	}
	if lost && s.history.Newest() == 0 {
		// No change takes less than a microsecond, so these numbers are above all
		// that were lost, and a watcher that resumes is told that it has missed some.
		s.history.Renumber(prop.Sequence(proc.Now().Microseconds()))
	}
	// If the history is lost, any property may be the one that was being written.
	var unsettled []sysprop.Property
	last := s.history.At(s.history.Newest())
	if lost {
		unsettled, _ = s.dir.List("") // The list below reports the same error.
	} else if last != nil {
		unsettled = []sysprop.Property{{Name: last.Name}}
	}
	for _, p := range unsettled {
		a, err := s.dir.Area(p.Name)
		if err != nil {
			return err
		}
		s.dir.Settle(a.Find(p.Name))
	}
	if last != nil && !prop.IsControl(last.Name) {
		if value, ok := s.dir.Lookup(last.Name); !ok || value != last.Value {
			// Its user has been charged already.
			slot, _, refusal := s.reserve(prop.Change{Name: last.Name, Value: last.Value})
			if refusal != nil {
				return errors.New(refusal.Message)
			}
			s.dir.Write(slot, last.Value)
		}
	}

	all, err := s.dir.List("")
	if err != nil {
		s.device.Report(err)
	}
	for _, p := range all {
		s.history.Adopt(p.Name, p.Value)
	}
	if last != nil {
		s.noteNetChange(last.Name)
	}
	if lost && s.dir.Get(persistentReady) == "true" {
		s.history.SetPersistent()
	}
	return nil
}

// openHistory carries on without a history that cannot be read, since the values
// are in the area, and a device needs its properties more than their past.
func (s *Store) openHistory() (lost bool, err error) {
	state := s.device.Path(statePath)
	s.history, err = history.Open(state, s.device.Report)
	if journal.SetAside(state, err, s.device.Report) {
		s.history, err = history.Open(state, s.device.Report)
	}
	return err == nil && len(s.history.Current()) == 0, err
}
