// Package battery turns what the supplies report into one reading, and says what
// follows from it. It makes no system calls and has no clock.
//
// It works on the API's own messages, whose optional fields keep "unknown" apart from 0.
package battery

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

// The temperatures that a battery can really have, in tenths of a degree. Beyond
// them lie the drivers' ways of saying that there is no sensor.
const (
	MinTemperature = -1000
	MaxTemperature = 2000
)

// defaultChargerMicrovolts is what Android assumes of a charger that does not say.
const defaultChargerMicrovolts = 5_000_000

// Supplies is what one scan found.
type Supplies struct {
	Packs       []Pack
	Peripherals []Pack
	Chargers    []*pb.Charger
	Faults      []Fault
}

// Pack is a battery, as its files have it.
type Pack struct {
	*pb.Battery
	// Gauged means that it has a file for its level, whether or not that can be
	// read. A charging chip may call itself a battery, but has none.
	Gauged bool
	// NominalMicrovolts turns charge into energy.
	NominalMicrovolts *int64
}

// Fault is a file that failed, or was malformed.
type Fault struct {
	// Supply and File are empty if the supplies could not even be listed.
	Supply, File string
	Problem      string
}

func (f Fault) String() string {
	if f.Supply == "" {
		return f.Problem
	}
	return fmt.Sprintf("%s/%s: %s", f.Supply, f.File, f.Problem)
}

// Read makes a reading of the supplies, which it takes over. The override may be nil.
func Read(found Supplies, override *pb.Override) *pb.Reading {
	r := &pb.Reading{Chargers: found.Chargers, Override: override}
	for _, p := range found.Packs {
		r.Packs = append(r.Packs, p.complete())
	}
	for _, p := range found.Peripherals {
		r.Peripherals = append(r.Peripherals, p.complete())
	}
	for _, f := range found.Faults {
		r.Faults = append(r.Faults, f.String())
	}
	r.Battery = combine(found.Packs)
	if override != nil {
		applyOverride(r, override)
	}
	r.ChargerOnline = chargerOnline(r)
	var strongest int64
	for _, c := range r.Chargers {
		voltage := *either(c.MaxVoltageMicrovolts, proto.Int64(defaultChargerMicrovolts))
		if power := c.GetMaxCurrentMicroamps() * voltage; c.GetOnline() && power > strongest {
			strongest, r.MaxChargingCurrentMicroamps, r.MaxChargingVoltageMicrovolts = power, c.MaxCurrentMicroamps, &voltage
		}
	}
	return r
}

func chargerOnline(r *pb.Reading) *bool {
	status := r.GetBattery().GetStatus()
	switch {
	case slices.ContainsFunc(r.Chargers, (*pb.Charger).GetOnline):
		return new(true)
	case slices.ContainsFunc(r.Chargers, func(c *pb.Charger) bool { return c.Online == nil }):
		return nil
	case len(r.Chargers) > 0:
		return new(false)
	case status > pb.Status_STATUS_UNKNOWN:
		return new(status != pb.Status_STATUS_DISCHARGING)
	}
	return nil
}

// either returns the first value that is known.
func either[T any](values ...*T) *T {
	for _, v := range values {
		if v != nil {
			return v
		}
	}
	return nil
}
