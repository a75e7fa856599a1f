package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

// printReading leaves out what is not known.
func printReading(out io.Writer, r *pb.Reading) error {
	const micro = 1e6
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	b := cmp.Or(r.GetBattery(), &pb.Battery{})
	row(table, "battery:", batterySummary(b, "none"))
	detail(table, "empty in:", strings.TrimSuffix(span(b.GetTimeToEmpty(), time.Minute), "0s"))
	detail(table, "full in:", strings.TrimSuffix(span(b.GetTimeToFull(), time.Minute), "0s"))
	if b.GetHealth() > pb.Health_HEALTH_UNKNOWN {
		row(table, "health:", word(b.GetHealth(), "HEALTH_"))
	}
	detail(table, "temperature:", quantity("%.1f C", b.TemperatureDecicelsius, 10))
	detail(table, "voltage:", quantity("%.3f V", b.VoltageMicrovolts, micro))
	detail(table, "power:", quantity("%.2f W", b.PowerMicrowatts, micro))
	detail(table, "energy:", listed(quantity("%.2f Wh", b.EnergyMicrowattHours, micro),
		quantity("%.2f Wh when full", b.FullEnergyMicrowattHours, micro), quantity("%.2f Wh when new", b.DesignEnergyMicrowattHours, micro)))
	detail(table, "cycles:", quantity("%.0f", b.CycleCount, 1))
	for _, c := range r.GetChargers() {
		state := "state unknown"
		if c.GetOnline() {
			state = "online"
		} else if c.Online != nil {
			state = "offline"
		}
		row(table, "charger:", c.GetName()+": "+listed(word(c.GetKind(), "CHARGER_KIND_"), state))
	}
	if len(r.GetPacks()) > 1 {
		for _, p := range r.GetPacks() {
			row(table, "pack:", p.GetName()+": "+batterySummary(p, "absent"))
		}
	}
	for _, p := range r.GetPeripherals() {
		row(table, "peripheral:", cmp.Or(p.GetModel(), p.GetName())+": "+batterySummary(p, "absent"))
	}
	for _, fault := range r.GetFaults() {
		row(table, "fault:", fault)
	}
	if r.GetOverride() != nil {
		row(table, "override:", `some values are made up; "initkit battery reset" drops those that were set`)
	}
	return table.Flush()
}

func batterySummary(b *pb.Battery, absent string) string {
	if !b.GetPresent() {
		return absent
	}
	level, status := quantity("%.0f%%", b.Level, 1), ""
	if level == "" && b.GetCapacityLevel() > pb.CapacityLevel_CAPACITY_LEVEL_UNKNOWN {
		level = word(b.GetCapacityLevel(), "CAPACITY_LEVEL_")
	}
	if b.GetStatus() > pb.Status_STATUS_UNKNOWN {
		status = word(b.GetStatus(), "STATUS_")
	}
	return listed(cmp.Or(level, "level unknown"), status)
}

// quantity is empty for a value that is absent.
func quantity(format string, value *int64, divisor float64) string {
	if value == nil {
		return ""
	}
	return fmt.Sprintf(format, float64(*value)/divisor)
}

func listed(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}
