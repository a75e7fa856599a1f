package battery

import (
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

const (
	micro          = 1_000_000
	secondsPerHour = 3600
)

// complete works out what the driver left out, from what it gave.
func (p Pack) complete() *pb.Battery {
	b, volts := p.Battery, either(p.NominalMicrovolts, positive(p.VoltageMicrovolts))
	b.Level = either(b.Level, percent(b.EnergyMicrowattHours, b.FullEnergyMicrowattHours), percent(b.ChargeMicroampHours, b.FullChargeMicroampHours))
	b.FullEnergyMicrowattHours = either(b.FullEnergyMicrowattHours, scale(b.FullChargeMicroampHours, volts, micro))
	b.DesignEnergyMicrowattHours = either(b.DesignEnergyMicrowattHours, scale(b.DesignChargeMicroampHours, volts, micro))
	b.EnergyMicrowattHours = either(b.EnergyMicrowattHours, scale(b.ChargeMicroampHours, volts, micro), scale(b.FullEnergyMicrowattHours, b.Level, 100))
	b.PowerMicrowatts = rate(b.PowerMicrowatts, scale(b.CurrentMicroamps, either(positive(b.VoltageMicrovolts), volts), micro))
	// Charge goes first: energy that is worked out from it is only as good as the nominal voltage.
	estimateByCharge(b)
	estimateByEnergy(b)
	return b
}

func estimateByCharge(b *pb.Battery) {
	left := either(b.ChargeMicroampHours, scale(b.FullChargeMicroampHours, b.Level, 100))
	estimate(b, left, b.FullChargeMicroampHours, rate(b.AverageCurrentMicroamps, b.CurrentMicroamps))
}

func estimateByEnergy(b *pb.Battery) {
	estimate(b, b.EnergyMicrowattHours, b.FullEnergyMicrowattHours, b.PowerMicrowatts)
}

// estimate fills in the time that the status calls for. It drops the other,
// where drivers leave 0 or their largest number.
func estimate(b *pb.Battery, left, full, perHour *int64) {
	if b.Status <= pb.Status_STATUS_UNKNOWN {
		return
	}
	var toEmpty, toFull *durationpb.Duration
	if left != nil && positive(perHour) != nil {
		toEmpty = &durationpb.Duration{Seconds: *left * secondsPerHour / *perHour}
		if full != nil {
			toFull = &durationpb.Duration{Seconds: max(0, *full-*left) * secondsPerHour / *perHour}
		}
	}
	b.TimeToEmpty, b.TimeToFull = either(b.TimeToEmpty, toEmpty), either(b.TimeToFull, toFull)
	if b.Status != pb.Status_STATUS_DISCHARGING {
		b.TimeToEmpty = nil
	}
	if b.Status != pb.Status_STATUS_CHARGING {
		b.TimeToFull = nil
	}
}

// scale returns a × b ÷ divisor. The kernel's values have 32 bits, so the product fits.
func scale(a, b *int64, divisor int64) *int64 {
	if a == nil || b == nil {
		return nil
	}
	return new(*a * *b / divisor)
}

func percent(part, whole *int64) *int64 {
	if part == nil || positive(whole) == nil {
		return nil
	}
	return new(min(100, (*part*100+*whole/2) / *whole))
}

func positive(v *int64) *int64 {
	if v == nil || *v <= 0 {
		return nil
	}
	return v
}

// rate prefers the first, unless that is the 0 of a driver that does not measure it.
func rate(first, second *int64) *int64 {
	return magnitude(either(positive(magnitude(first)), second, first))
}

func magnitude(v *int64) *int64 {
	if v == nil {
		return nil
	}
	return new(max(*v, -*v))
}
