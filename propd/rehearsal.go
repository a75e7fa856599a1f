package propd

import (
	"cmp"
	"errors"
	"slices"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/internal/propfile"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/propd/internal/store"
)

// Rehearsal is the properties of a device that does not run, under all of
// propd's rules. It writes nothing.
type Rehearsal struct {
	device sources.Device
	store  *store.Store
	told   prop.Sequence
}

// Rehearse loads what propd would at boot. It tells report of each line or file that is skipped.
func Rehearse(root devicefs.Root, cmdline string, report func(error)) *Rehearsal {
	device := sources.Device{FS: root, Cmdline: cmdline, Report: report}
	return &Rehearsal{device: device, store: store.Rehearse(device)}
}

// Get returns a property's value, which is empty if it is not set.
func (r *Rehearsal) Get(name string) string { return r.store.Value(name) }

// All returns the properties that are set.
func (r *Rehearsal) All() map[string]string {
	all := map[string]string{}
	list, _ := r.store.Snapshot("")
	for _, c := range list {
		all[c.Name] = c.Value
	}
	return all
}

// TypeOf returns the type that property_contexts gives a property.
func (r *Rehearsal) TypeOf(name string) propcontexts.Type { return r.store.TypeOf(name) }

// Assignments returns the lines of the .prop files, the weakest first, whether or not they won.
func (r *Rehearsal) Assignments() (all []propfile.Assignment) {
	quiet := r.device
	quiet.Report = func(error) {} // The boot has reported it all.
	for _, c := range slices.Backward(quiet.Files(quiet.Kernel().Get)) {
		all = append(all, propfile.Assignment{Name: c.Name, Value: c.Value, Path: c.Origin.Text, Line: int(c.Origin.Line)})
	}
	return all
}

// Set sets a property as root. A later refusal may name by.
func (r *Rehearsal) Set(name, value, by string) error {
	return asError(r.store.Pretend(prop.Change{Name: name, Value: value, Origin: prop.Origin{Source: prop.Pretended, Text: by}}))
}

// Load loads the persistent store, or else the .prop files again.
func (r *Rehearsal) Load(persistent bool) error {
	if !persistent {
		r.store.LoadFiles()
		return nil
	}
	_, refusal := r.store.LoadPersistent()
	return asError(refusal)
}

// TakeChanges hands over the changes since its last call, oldest first, as a watcher would get them.
func (r *Rehearsal) TakeChanges(take func(name, value, by string)) {
	for r.told < r.store.Status().Newest {
		changes, _, behind := r.store.Changes(r.told)
		if behind != nil {
			changes, _ = r.store.Snapshot("")
			changes = slices.DeleteFunc(changes, func(c *prop.Change) bool { return c.Sequence <= r.told })
			slices.SortFunc(changes, func(a, b *prop.Change) int { return cmp.Compare(a.Sequence, b.Sequence) })
			r.told = r.store.Status().Newest
		}
		for _, c := range changes {
			take(c.Name, c.Value, c.Origin.String())
			r.told = max(r.told, c.Sequence)
		}
	}
}

func asError(refusal *prop.Refusal) error {
	if refusal == nil {
		return nil
	}
	return errors.New(refusal.Message)
}
