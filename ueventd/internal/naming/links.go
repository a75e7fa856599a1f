package naming

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/uevent"
)

// ByPartUUID holds a link for each partition that has a UUID.
const ByPartUUID = "/dev/block/by-partuuid/"

// Boot is what the boot loader and the kernel say about this boot.
type Boot struct {
	ID string
	// devices is a list with commas, which a device's own name may hold too.
	devices      string
	partUUID     string
	partitionMap string
}

// ReadBoot takes the boot's facts from the properties.
func ReadBoot(property expand.Lookup, id string) Boot {
	b := Boot{ID: id, partUUID: property("ro.boot.boot_part_uuid"), partitionMap: property("ro.boot.partition_map")}
	if b.partUUID == "" {
		b.devices = strings.ReplaceAll(cmp.Or(property("ro.boot.boot_devices"), property("ro.boot.boot_device")), ", ", ",")
	}
	return b
}

// FindBootDevice reports whether the event is the first to show the partition
// that the boot loader named. Plans for the rest of its disk are then out of date.
func (n *Namer) FindBootDevice(e uevent.Event) bool {
	if n.Boot.partUUID == "" || n.Boot.devices != "" || !strings.EqualFold(n.partUUID(e), n.Boot.partUUID) {
		return false
	}
	_, n.Boot.devices = n.controller(e.DevPath)
	return n.Boot.devices != ""
}

func (n *Namer) partUUID(e uevent.Event) string {
	if id := e.Get("PARTUUID"); id != "" || e.Get("PARTN") == "" {
		return id
	}
	return n.PartUUID(e)
}

func (n *Namer) links(e uevent.Event, node string) (links []Link) {
	add := func(name string) {
		if link := (Link{name, node}); !slices.Contains(links, link) {
			links = append(links, link)
		}
	}
	base := path.Base(e.DevPath)
	if strings.HasPrefix(base, "dm-") {
		for _, kind := range []struct{ attribute, dir string }{{"dm/name", "mapper/"}, {"dm/uuid", "mapper/by-uuid/"}} {
			if name := n.Sys.Attribute(e.DevPath, kind.attribute); name != "" {
				add("/dev/block/" + kind.dir + name)
			}
		}
		return links
	}
	if kind, device := n.controller(e.DevPath); kind != "" {
		dir, label := "/dev/block/"+kind+"/"+device, sanitized(e.Get("PARTNAME"))
		add(dir + "/" + base)
		if label != "" {
			add(dir + "/by-name/" + label)
		}
		if n.boots(e, device) {
			for _, name := range n.bootNames(label, cmp.Or(e.Get("DEVNAME"), base)) {
				add("/dev/block/by-name/" + name)
			}
		}
		if zoned := n.Sys.Attribute(e.DevPath, "queue/zoned"); zoned != "" && zoned != "none" {
			add("/dev/block/by-name/zoned_device")
			links = append(links, Link{"/dev/sys/block/by-name/zoned_device", "/sys/class/block/" + base})
		}
	}
	if id := sanitized(n.partUUID(e)); id != "" {
		add(ByPartUUID + id)
		add("/dev/disk/by-partuuid/" + id)
	}
	return links
}

func (n *Namer) bootNames(label, devName string) []string {
	if label != "" {
		return []string{label}
	}
	names := []string{devName}
	for pair := range strings.SplitSeq(n.Boot.partitionMap, ";") {
		if device, alias, ok := strings.Cut(pair, ","); ok && device == devName {
			names = append(names, alias)
		}
	}
	return names
}

// boots reports whether a disk's names may stand in /dev/block/by-name. If no boot
// device is named, that is every disk but those that a passer-by could bring.
func (n *Namer) boots(e uevent.Event, device string) bool {
	if n.Boot.devices != "" || n.Boot.partUUID != "" {
		return strings.Contains(","+n.Boot.devices+",", ","+device+",")
	}
	disk := e.DevPath
	if e.Get("PARTN") != "" {
		disk = path.Dir(disk)
	}
	return n.Sys.Attribute(disk, "removable") != "1" && n.ancestor(disk, "usb") == ""
}

// controller returns the TYPE and DEVICE of /dev/block/TYPE/DEVICE, if there are any.
func (n *Namer) controller(devPath string) (kind, device string) {
	if n.Boot.partUUID != "" {
		for _, kind := range []string{"mmc", "nvme", "scsi"} {
			if device := n.ancestor(devPath, kind); device != "" {
				return kind, device
			}
		}
	}
	if device := n.ancestor(devPath, "platform", "amba"); device != "" {
		return "platform", device
	}
	switch parts := strings.Split(devPath, "/"); {
	case strings.HasPrefix(devPath, "/devices/pci") && len(parts) > 4:
		return "pci", parts[2] + "/" + parts[3]
	case strings.HasPrefix(devPath, "/devices/vbd-") && len(parts) > 3:
		return "vbd", strings.TrimPrefix(parts[2], "vbd-")
	}
	return "", ""
}

// ancestor returns the short name of the nearest device above that is in one of the subsystems.
func (n *Namer) ancestor(devPath string, subsystems ...string) string {
	for dir := path.Dir(devPath); strings.HasPrefix(dir, "/devices/"); dir = path.Dir(dir) {
		if slices.Contains(subsystems, n.Sys.LinkName(dir, "subsystem")) {
			return strings.TrimPrefix(strings.TrimPrefix(dir, "/devices/"), "platform/")
		}
	}
	return ""
}

func sanitized(label string) string {
	out := []byte(label)
	for i, c := range out {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '-' && c != '.' {
			out[i] = '_'
		}
	}
	return string(out)
}
