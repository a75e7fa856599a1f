// Package supply reads the kernel's power_supply class.
package supply

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/initkit/initkit/healthd/internal/battery"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

const maxSupplies = 128

var chargerKinds = map[string]pb.ChargerKind{
	"mains": ac, "ups": ac, "usb_dcp": ac, "usb_hvdcp": ac, "usb_cdp": ac, "usb_aca": ac, "usb_c": ac, "usb_pd": ac,
	"usb": usb, "usb_pd_drp": usb,
	"wireless": pb.ChargerKind_CHARGER_KIND_WIRELESS,
	"dock":     pb.ChargerKind_CHARGER_KIND_DOCK,
}

const (
	ac  = pb.ChargerKind_CHARGER_KIND_AC
	usb = pb.ChargerKind_CHARGER_KIND_USB
)

// Scanner finds the supplies afresh each time. It is not safe for concurrent use.
type Scanner struct {
	// Sysfs is usually /sys.
	Sysfs string

	// classes are those of the last scan. They stand in for a file that fails,
	// which would otherwise hide a pack, or turn a mouse into one.
	classes map[string]class
}

// class holds a supply's files "type" and "scope", in lower case.
type class struct{ kind, scope string }

// Scan reads every supply.
func (s *Scanner) Scan() (found battery.Supplies) {
	dir := filepath.Join(s.Sysfs, "class", "power_supply")
	entries, err := os.ReadDir(dir)
	if len(entries) > maxSupplies {
		entries, err = entries[:maxSupplies], fmt.Errorf("%s has %d supplies; only the first %d are read", dir, len(entries), maxSupplies)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		found.Faults = append(found.Faults, battery.Fault{Problem: strings.ToValidUTF8(err.Error(), "?")})
	}
	classes := map[string]class{}
	for _, entry := range entries {
		f := folder{filepath.Join(dir, entry.Name()), strings.ToValidUTF8(entry.Name(), "?"), &found.Faults}
		c := f.class(s.classes[entry.Name()])
		classes[entry.Name()] = c
		switch peripheral := c.scope == "device"; {
		case c.kind == "battery" && peripheral:
			found.Peripherals = append(found.Peripherals, f.pack())
		case c.kind == "battery":
			found.Packs = append(found.Packs, f.pack())
		case !peripheral: // A port that powers something else is no charger.
			if charger := f.charger(c.kind); charger != nil {
				found.Chargers = append(found.Chargers, charger)
			}
		}
	}
	s.classes = classes
	return found
}

func (f folder) class(before class) class {
	read := func(file, before string, valid func(string) bool) string {
		text, ok := f.text(file)
		if lower := strings.ToLower(text); valid(lower) || !f.has(file) {
			return lower
		} else if ok {
			f.fault(file, "%.40q is not a known value", text)
		}
		return before
	}
	// Vendors add types of their own, so any name will do.
	isName := func(text string) bool {
		return text != "" && strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789_-. ") == ""
	}
	isScope := func(text string) bool { return text == "device" || text == "system" || text == "unknown" }
	return class{read("type", before.kind, isName), read("scope", before.scope, isScope)}
}

// charger returns nil for any other kind of supply, of which vendors have many.
func (f folder) charger(typeName string) *pb.Charger {
	kind, ok := chargerKinds[typeName]
	if !ok && f.has("is_dock") {
		kind, ok = pb.ChargerKind_CHARGER_KIND_DOCK, true
	}
	// A port's type follows what is plugged in: Unknown for nothing, and vendors' own names for fast chargers.
	if !ok && (typeName == "unknown" || typeName == "brickid" || strings.HasPrefix(typeName, "usb")) {
		kind, ok = usb, true
	}
	if !ok || !f.has("online") {
		return nil
	}
	c := &pb.Charger{Name: f.name, Kind: kind, MaxCurrentMicroamps: f.number(unsigned, "current_max"), MaxVoltageMicrovolts: f.number(unsigned, "voltage_max")}
	if online := f.number(unsigned, "online"); online != nil {
		c.Online = new(*online != 0)
	}
	return c
}
