// Package naming decides what a device gets in /dev: its nodes, its links, and
// their owner and mode. It reads sysfs, and changes nothing.
package naming

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// Link is a symlink in /dev.
type Link struct{ Path, Target string }

// Plan is what one device gets. Its JSON is part of the saved state.
type Plan struct {
	Subsystem string
	Number    sysfs.Number
	// Nodes begins with Android's name.
	Nodes []string
	// KernelNode is the one of them that devtmpfs makes.
	KernelNode string `json:",omitempty"`
	Links      []Link `json:",omitempty"`
	// MTD is the partition's name, by which old rules know it.
	MTD string `json:",omitempty"`
	// Default holds if no rule matches.
	Default ueventrc.Permissions
}

// Match returns the last rule that matches any of the device's names, or nil.
func (p Plan) Match(rules []ueventrc.DevRule) *ueventrc.DevRule {
	names := slices.Clone(p.Nodes)
	for _, link := range p.Links {
		names = append(names, link.Path)
	}
	if p.MTD != "" {
		names = append(names, ueventrc.MTDPrefix+p.MTD)
	}
	for _, rule := range slices.Backward(rules) {
		if slices.ContainsFunc(names, rule.Pattern.Match) {
			return &rule
		}
	}
	return nil
}

// Namer makes plans.
type Namer struct {
	Config *ueventrc.Config
	Sys    sysfs.Dir
	Boot   Boot
	// PartUUID reads a partition's UUID from its disk.
	PartUUID func(partition uevent.Event) string
}

// NumberOf returns the number of the event's device, if it has one.
func NumberOf(e uevent.Event) (sysfs.Number, bool) {
	major, majorErr := strconv.ParseUint(e.Get("MAJOR"), 10, 32)
	minor, minorErr := strconv.ParseUint(e.Get("MINOR"), 10, 32)
	return sysfs.Number{Block: e.Subsystem == "block", Major: uint32(major), Minor: uint32(minor)}, majorErr == nil && minorErr == nil
}

// Plan returns the plan for a device that has a number, and the names that it
// cannot have because they are not safe.
func (n *Namer) Plan(e uevent.Event, number sysfs.Number) (p Plan, refused []string) {
	p = Plan{Subsystem: e.Subsystem, Number: number, Default: kernelDefault(e)}
	accept := func(name string) bool {
		ok := safe(name)
		if !ok && !slices.Contains(refused, name) {
			refused = append(refused, name)
		}
		return ok
	}
	nodes := n.androidNodes(e, number)
	if name := e.Get("DEVNAME"); name != "" && accept("/dev/"+name) {
		p.KernelNode = "/dev/" + name
		nodes = append(nodes, p.KernelNode)
	}
	for _, node := range nodes {
		if accept(node) && !slices.Contains(p.Nodes, node) {
			p.Nodes = append(p.Nodes, node)
		}
	}
	if number.Block && len(p.Nodes) > 0 {
		p.Links = slices.DeleteFunc(n.links(e, p.Nodes[0]), func(l Link) bool { return !accept(l.Path) })
	}
	if e.Subsystem == "mtd" {
		p.MTD = strings.ToValidUTF8(n.Sys.Attribute(e.DevPath, "name"), "_")
	}
	return p, refused
}

// Safe reports whether [Namer.Plan] could have chosen all of the plan's names.
func (p Plan) Safe() bool {
	return !slices.ContainsFunc(p.Nodes, func(name string) bool { return !safe(name) }) &&
		!slices.ContainsFunc(p.Links, func(l Link) bool { return !safe(l.Path) })
}

// safe refuses a path that would leave its folder, that would be hidden among the
// daemons' state, or that is not plain text. Hardware chooses some of these names.
func safe(name string) bool {
	return path.Clean(name) == name && strings.HasPrefix(name, "/dev/") && !strings.Contains(name, "/.") &&
		utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
}

// kernelDefault is what devtmpfs gives a node.
func kernelDefault(e uevent.Event) ueventrc.Permissions {
	mode, err := rc.ParseMode(e.Get("DEVMODE"))
	if err != nil {
		mode = 0o600
	}
	user, _ := strconv.ParseUint(e.Get("DEVUID"), 10, 32)
	group, _ := strconv.ParseUint(e.Get("DEVGID"), 10, 32)
	return ueventrc.Permissions{Mode: mode, User: ids.UID(user), Group: ids.GID(group)}
}

func (n *Namer) androidNodes(e uevent.Event, number sysfs.Number) (nodes []string) {
	base, devName := path.Base(e.DevPath), e.Get("DEVNAME")
	switch section, dir := n.Config.Subsystems[e.Subsystem], builtinDir(e.Subsystem); {
	case number.Block:
		return []string{"/dev/block/" + base}
	case section != nil:
		nodes = append(nodes, n.inSection(e, section))
	case dir != "":
		nodes = append(nodes, dir+"/"+base)
	case e.Subsystem == "usb" && devName == "":
		nodes = append(nodes, fmt.Sprintf("/dev/bus/usb/%03d/%03d", number.Minor/128+1, number.Minor%128+1))
	case strings.HasPrefix(e.Subsystem, "usb"), e.Subsystem == "misc" && (strings.HasPrefix(devName, "dm-user/") || devName == "vfio/vfio"):
		// These have only the kernel's name.
	case e.Subsystem == "misc" && strings.HasPrefix(base, "log_"):
		nodes = append(nodes, "/dev/log/"+strings.TrimPrefix(base, "log_"))
	case e.Subsystem == "misc" && base == "ashmem":
		nodes = append(nodes, "/dev/ashmem", "/dev/ashmem"+n.Boot.ID)
	default:
		nodes = append(nodes, "/dev/"+base)
	}
	if len(n.Config.Drivers) > 0 {
		if section := n.Config.Drivers[n.Sys.LinkName(e.DevPath, "device/driver")]; section != nil {
			nodes = append(nodes, n.inSection(e, section))
		}
	}
	return nodes
}

// builtinDir stands in for the sections that old releases did not need, and that
// every later one has.
func builtinDir(subsystem string) string {
	switch subsystem {
	case "graphics", "input", "mtd", "oncrpc", "adsp", "msm_camera", "dma_heap", "vfio":
		return "/dev/" + subsystem
	case "sound":
		return "/dev/snd"
	case "drm":
		return "/dev/dri"
	}
	return ""
}

func (n *Namer) inSection(e uevent.Event, section *ueventrc.Section) string {
	base := path.Base(e.DevPath)
	name := cmp.Or(e.Get("DEVNAME"), base)
	switch section.Name {
	case ueventrc.FromDevPath:
		name = base
	case ueventrc.FromSysName:
		name = cmp.Or(n.Sys.Attribute(e.DevPath, "name"), name)
	case ueventrc.FromDevName:
	}
	return section.Dir + "/" + name
}

// Attributes returns the /sys rules that apply to a device, in order.
func (n *Namer) Attributes(e uevent.Event) (rules []ueventrc.SysRule) {
	base := path.Base(e.DevPath)
	own, inClass, onBus := "/sys"+e.DevPath, "/sys/class/"+e.Subsystem+"/"+base, "/sys/bus/"+e.Subsystem+"/devices/"+base
	for _, rule := range n.Config.SysRules {
		if p := rule.Pattern; p.Match(own) || strings.Contains(p.Text, e.Subsystem) && (p.Match(inClass) || p.Match(onBus)) {
			rules = append(rules, rule)
		}
	}
	return rules
}
