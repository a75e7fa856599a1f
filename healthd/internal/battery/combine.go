package battery

import (
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

// androidName is what Android's kernels call the whole battery. Others beside it,
// such as "bms", are further views of the same cells.
const androidName = "battery"

// field picks one of a battery's numbers.
type field func(*pb.Battery) **int64

// amounts are the numbers that add up.
var amounts = []field{
	func(b *pb.Battery) **int64 { return &b.CurrentMicroamps },
	func(b *pb.Battery) **int64 { return &b.AverageCurrentMicroamps },
	func(b *pb.Battery) **int64 { return &b.ChargeMicroampHours },
	func(b *pb.Battery) **int64 { return &b.FullChargeMicroampHours },
	func(b *pb.Battery) **int64 { return &b.DesignChargeMicroampHours },
	func(b *pb.Battery) **int64 { return &b.ChargeCounterMicroampHours },
	func(b *pb.Battery) **int64 { return &b.EnergyMicrowattHours },
	func(b *pb.Battery) **int64 { return &b.FullEnergyMicrowattHours },
	func(b *pb.Battery) **int64 { return &b.DesignEnergyMicrowattHours },
}

// sizes are what a pack's level may be weighed by, the best first.
var sizes = []func(*pb.Battery) int64{
	(*pb.Battery).GetFullEnergyMicrowattHours,
	(*pb.Battery).GetDesignEnergyMicrowattHours,
	(*pb.Battery).GetFullChargeMicroampHours,
	(*pb.Battery).GetDesignChargeMicroampHours,
}

// statusOrder puts first what says most: a pack at rest does not hide one at work.
var statusOrder = []pb.Status{
	pb.Status_STATUS_CHARGING, pb.Status_STATUS_DISCHARGING, pb.Status_STATUS_NOT_CHARGING, pb.Status_STATUS_FULL, pb.Status_STATUS_UNKNOWN,
}

// combine returns the system's battery, or nil if there is none. Those that hold
// charge of their own are added up; the others fill in what these lack.
func combine(all []Pack) *pb.Battery {
	named := slices.ContainsFunc(all, func(p Pack) bool { return p.Name == androidName && p.Gauged })
	var packs, views []*pb.Battery
	bays := 0
	for _, p := range all {
		own := p.Gauged && (!named || p.Name == androidName)
		if own {
			bays++
		}
		if p.Present && own {
			packs = append(packs, p.Battery)
		} else if p.Present {
			views = append(views, p.Battery)
		}
	}
	if len(packs) == 0 && (bays > 0 || len(views) == 0) {
		return nil
	}
	if len(packs) > 1 {
		packs = []*pb.Battery{addUp(packs)}
	}
	whole := firstOf(append(packs, views...))
	whole.Name = ""
	// What looks like a view may be cells of its own, and heat anywhere is a danger.
	for _, p := range all {
		if p.Present && p.TemperatureDecicelsius != nil {
			whole.TemperatureDecicelsius = new(max(*p.TemperatureDecicelsius, *either(whole.TemperatureDecicelsius, p.TemperatureDecicelsius)))
		}
	}
	return Pack{Battery: whole}.complete()
}

// firstOf takes each value from the first battery that has it, as Android does.
func firstOf(batteries []*pb.Battery) *pb.Battery {
	whole := &pb.Battery{}
	for _, b := range slices.Backward(batteries) {
		proto.Merge(whole, b)
	}
	return whole
}

func addUp(packs []*pb.Battery) *pb.Battery {
	whole := firstOf(packs)
	for _, amount := range amounts {
		*amount(whole) = sum(packs, amount)
	}
	whole.Level = weighedLevel(packs)
	for _, status := range slices.Backward(statusOrder) {
		if slices.ContainsFunc(packs, func(b *pb.Battery) bool { return b.Status == status }) {
			whole.Status = status
		}
	}
	for _, b := range packs {
		if whole.Health <= pb.Health_HEALTH_GOOD {
			whole.Health = max(whole.Health, b.Health)
		}
		whole.CapacityLevel = max(whole.CapacityLevel, b.CapacityLevel)
	}
	// A laptop works one pack at a time, and the other may not report a rate at all.
	working := slices.DeleteFunc(slices.Clone(packs), func(b *pb.Battery) bool { return b.Status != whole.Status })
	whole.PowerMicrowatts = sum(working, func(b *pb.Battery) **int64 { return &b.PowerMicrowatts })
	whole.TimeToEmpty, whole.TimeToFull = nil, nil
	estimateByEnergy(whole)
	return whole
}

// sum is unknown if any part is.
func sum(packs []*pb.Battery, amount field) *int64 {
	var total int64
	for _, b := range packs {
		if *amount(b) == nil {
			return nil
		}
		total += **amount(b)
	}
	return &total
}

// weighedLevel never guesses: packs of unknown size have a level only if they agree.
func weighedLevel(packs []*pb.Battery) *int64 {
	if slices.ContainsFunc(packs, func(b *pb.Battery) bool { return b.Level == nil }) {
		return nil
	}
	for _, size := range sizes {
		if slices.ContainsFunc(packs, func(b *pb.Battery) bool { return size(b) <= 0 }) {
			continue
		}
		var held, total int64
		for _, b := range packs {
			held, total = held+*b.Level*size(b), total+100*size(b)
		}
		return percent(&held, &total)
	}
	if slices.ContainsFunc(packs, func(b *pb.Battery) bool { return *b.Level != *packs[0].Level }) {
		return nil
	}
	return packs[0].Level
}
