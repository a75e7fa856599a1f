package battery

import (
	"slices"
	"strconv"
	"strings"

	pb "github.com/initkit/initkit/proto/battery/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

// Properties returns what the properties should be; empty for what is unknown.
// One that is unknown because its file failed is left out, so that a glitch
// fires no trigger. The charger is last, so that its actions see the rest.
func Properties(r *pb.Reading, faults []Fault) (all []sysprop.Property) {
	// Only a file that the value would have come from counts: a charger's, or a pack's while there is a battery.
	faults = slices.DeleteFunc(slices.Clone(faults), func(f Fault) bool {
		pack := r.Battery != nil && slices.ContainsFunc(r.Packs, func(b *pb.Battery) bool { return b.Name == f.Supply })
		return f.File != "" && f.File != "online" && !pack
	})
	add := func(name string, known bool, value string, files ...string) {
		if known {
			all = append(all, sysprop.Property{Name: name, Value: value})
		} else if !slices.ContainsFunc(faults, func(f Fault) bool { return f.File == "" || slices.Contains(files, f.File) }) {
			all = append(all, sysprop.Property{Name: name})
		}
	}
	b := either(r.Battery, &pb.Battery{})
	add("sys.battery.level", b.Level != nil, number(b.Level), "capacity", "energy_now", "energy_full", "charge_now", "charge_full")
	add("sys.battery.temperature", b.TemperatureDecicelsius != nil, number(b.TemperatureDecicelsius), "temp", "batt_temp")
	add("sys.battery.status", b.Status != pb.Status_STATUS_UNSPECIFIED, strings.ToLower(strings.TrimPrefix(b.Status.String(), "STATUS_")), "status")
	add("sys.charger.online", r.ChargerOnline != nil, strconv.Itoa(digit(r.GetChargerOnline())), "online", "status")
	return all
}
