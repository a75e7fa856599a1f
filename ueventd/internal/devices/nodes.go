package devices

import (
	"errors"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"syscall"

	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/ueventd/internal/devfs"
	"github.com/initkit/initkit/ueventd/internal/naming"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// add gives a device its nodes and links. Unless afresh is set, a device whose
// rule is the same keeps whatever owner and mode an rc file has given it since.
func (m *Manager) add(e uevent.Event, afresh bool) {
	number, ok := naming.NumberOf(e)
	// The kernel must agree, since the device may be gone again, and since in a
	// uevent file a name with a line break in it can pass for a variable.
	if !ok || m.sys.Holder(number) != e.DevPath {
		return
	}
	plan, refused := m.namer.Plan(e, number)
	for _, name := range refused {
		m.Log.Printf("%s: refusing the name %q", e.DevPath, name)
	}
	m.apply(Device{DevPath: e.DevPath, Instance: m.sys.Instance(e.DevPath), Plan: plan}, afresh)
}

func (m *Manager) apply(d Device, afresh bool) {
	if d.Rule = d.Match(m.state.rules); d.Rule == nil {
		d.Rule = d.Match(m.Config.DevRules)
	}
	old := m.state.devices[d.DevPath]
	if d.Done = true; reflect.DeepEqual(old, &d) && !afresh {
		m.create(&d, false)
		return
	}
	var freed []string
	if old != nil {
		freed = m.withdraw(old, &d)
		afresh = afresh || !old.Done || old.Instance != d.Instance || old.Permissions() != d.Permissions()
	}
	// Saved before and after, so that a successor knows of every name, and
	// whether the permissions were set.
	d.Done = false
	m.state.put(d)
	// Without a rule, there is nothing to put right in a node that the kernel made.
	m.create(&d, old == nil && d.Rule != nil || old != nil && afresh)
	d.Done = true
	m.state.put(d)
	m.handOver(freed)
}

// create makes the names that are missing. With permit, it also sets the
// permissions of the nodes that are there.
func (m *Manager) create(d *Device, permit bool) {
	for _, node := range d.Nodes {
		var err error
		if !m.dev.HasNode(node, d.Number) {
			if node == d.KernelNode {
				err = m.dev.Evict(node)
			}
			err = errors.Join(err, m.dev.MakeNode(node, d.Number, d.Permissions()))
			// devtmpfs may have been quicker.
			if errors.Is(err, devfs.ErrTaken) && m.dev.HasNode(node, d.Number) {
				err = m.dev.Permit(node, d.Permissions())
			}
		} else if permit {
			err = m.dev.Permit(node, d.Permissions())
		}
		m.report(d, "set up", node, err)
	}
	for _, link := range d.Links {
		m.report(d, "create", link.Path, m.dev.MakeLink(link.Path, link.Target))
	}
}

func (m *Manager) report(d *Device, verb, name string, err error) {
	// devtmpfs may take a node away at any time. A name that is taken is worth
	// saying once, and not at each scan.
	if err != nil && !errors.Is(err, fs.ErrNotExist) && (!d.Done || !errors.Is(err, devfs.ErrTaken)) {
		m.Log.Printf("%s: cannot %s %s: %v", d.DevPath, verb, name, err)
	}
}

func (m *Manager) remove(devPath string) {
	d := m.state.devices[devPath]
	if d == nil {
		return
	}
	// devtmpfs runs ahead of the events. When a partition table is read again, the
	// kernel's node is already the new partition's, and someone may be about to open it.
	kept := &Device{}
	var heir uevent.Event
	if holder := m.sys.Holder(d.Number); m.devtmpfs && holder != "" && m.sys.Instance(holder) != d.Instance {
		if heir = m.sys.Describe(sysfs.Entry{DevPath: holder, Subsystem: m.sys.LinkName(holder, "subsystem")}); "/dev/"+heir.Get("DEVNAME") == d.KernelNode {
			kept.Number, kept.Nodes = d.Number, []string{d.KernelNode}
		}
	}
	freed := m.withdraw(d, kept)
	m.state.forget(devPath)
	delete(m.stuck, d.Instance)
	if kept.Nodes != nil {
		if d.Rule != nil { // It may still be the old node, and the rule was not the heir's.
			m.report(d, "set up", d.KernelNode, m.dev.Permit(d.KernelNode, d.Default))
		}
		m.add(heir, false) // Now, so that the node is never without a record.
	}
	m.handOver(freed)
}

// withdraw removes the names that old has and next does not, and returns them.
func (m *Manager) withdraw(old, next *Device) (freed []string) {
	for _, link := range old.Links {
		if !slices.Contains(next.Links, link) {
			m.report(old, "remove", link.Path, m.dev.RemoveLink(link.Path, link.Target))
			freed = append(freed, link.Path)
		}
	}
	for _, node := range old.Nodes {
		if old.Number == next.Number && slices.Contains(next.Nodes, node) {
			continue
		}
		m.report(old, "remove", node, m.dev.RemoveNode(node, old.Number))
		freed = append(freed, node)
	}
	return freed
}

// handOver gives names that have become free to a device that wanted them too.
func (m *Manager) handOver(freed []string) {
	if len(freed) == 0 {
		return
	}
	for _, d := range m.state.devices {
		if slices.ContainsFunc(freed, d.wants) && m.sys.Holder(d.Number) == d.DevPath {
			m.create(d, false)
		}
	}
}

func (m *Manager) permitAttributes(e uevent.Event) {
	for _, rule := range m.namer.Attributes(e) {
		file := m.sys.Path(e.DevPath, rule.Attribute)
		err := os.Chown(file, int(rule.User), int(rule.Group))
		if err == nil {
			err = os.Chmod(file, fs.FileMode(rule.Mode)&fs.ModePerm)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			m.Log.Printf("%s: %v", rule.Origin, err)
		}
	}
}
