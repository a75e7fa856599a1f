package battery

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

// unknown stands where Android would print a 0 that it never read.
const unknown = "?"

// LogLine returns Android's line for the kernel log, without its tag.
func LogLine(r *pb.Reading) string {
	var line strings.Builder
	if b := r.Battery; b == nil {
		line.WriteString("battery none")
	} else {
		degrees := unknown
		if t := b.TemperatureDecicelsius; t != nil {
			degrees = strconv.FormatFloat(float64(*t)/10, 'f', 1, 64)
		}
		fmt.Fprintf(&line, "battery l=%s v=%s t=%s h=%d st=%d", number(b.Level), millivolts(b), degrees, health(b), status(b))
		ifKnown(&line, " c=%d", b.CurrentMicroamps)
		ifKnown(&line, " fc=%d", b.FullChargeMicroampHours)
		ifKnown(&line, " cc=%d", b.CycleCount)
	}
	line.WriteString(" chg=")
	for i, on := range onlineByKind(r) {
		line.WriteString("auwd"[i : i+on])
	}
	return line.String()
}

// Dump returns Android's dump.
func Dump(r *pb.Reading) string {
	var text strings.Builder
	b, on := either(r.Battery, &pb.Battery{}), onlineByKind(r)
	fmt.Fprintf(&text, "ac: %d usb: %d wireless: %d dock: %d current_max: %d voltage_max: %d\n",
		on[0], on[1], on[2], on[3], r.GetMaxChargingCurrentMicroamps(), r.GetMaxChargingVoltageMicrovolts())
	fmt.Fprintf(&text, "status: %d health: %d present: %d\n", status(b), health(b), digit(b.Present))
	fmt.Fprintf(&text, "level: %s voltage: %s temp: %s\n", number(b.Level), millivolts(b), number(b.TemperatureDecicelsius))
	ifKnown(&text, "current now: %d\n", b.CurrentMicroamps)
	ifKnown(&text, "current avg: %d\n", b.AverageCurrentMicroamps)
	ifKnown(&text, "charge counter: %d\n", b.ChargeCounterMicroampHours)
	ifKnown(&text, "current now: %d\n", b.CurrentMicroamps) // Android has it twice.
	ifKnown(&text, "cycle count: %d\n", b.CycleCount)
	ifKnown(&text, "Full charge: %d\n", b.FullChargeMicroampHours)
	return text.String()
}

// onlineByKind returns 1 or 0 for AC, USB, wireless and dock.
func onlineByKind(r *pb.Reading) (online [4]int) {
	for i := range online {
		kind := pb.ChargerKind_CHARGER_KIND_AC + pb.ChargerKind(i)
		online[i] = digit(slices.ContainsFunc(r.Chargers, func(c *pb.Charger) bool { return c.Kind == kind && c.GetOnline() }))
	}
	return online
}

func status(b *pb.Battery) pb.Status { return max(b.Status, pb.Status_STATUS_UNKNOWN) }

func health(b *pb.Battery) pb.Health { return max(b.Health, pb.Health_HEALTH_UNKNOWN) }

func millivolts(b *pb.Battery) string { return number(scale(b.VoltageMicrovolts, new(int64(1)), 1000)) }

func number(v *int64) string {
	if v == nil {
		return unknown
	}
	return strconv.FormatInt(*v, 10)
}

func digit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func ifKnown(out *strings.Builder, format string, v *int64) {
	if v != nil {
		fmt.Fprintf(out, format, *v)
	}
}
