package supply

import (
	"cmp"
	"math"
	"slices"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/healthd/internal/battery"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

var statuses = map[string]pb.Status{
	"unknown":      pb.Status_STATUS_UNKNOWN,
	"charging":     pb.Status_STATUS_CHARGING,
	"discharging":  pb.Status_STATUS_DISCHARGING,
	"not charging": pb.Status_STATUS_NOT_CHARGING,
	"full":         pb.Status_STATUS_FULL,
}

var healths = map[string]pb.Health{
	"unknown":              pb.Health_HEALTH_UNKNOWN,
	"good":                 pb.Health_HEALTH_GOOD,
	"warm":                 pb.Health_HEALTH_GOOD,
	"cool":                 pb.Health_HEALTH_GOOD,
	"overheat":             pb.Health_HEALTH_OVERHEAT,
	"hot":                  pb.Health_HEALTH_OVERHEAT,
	"dead":                 pb.Health_HEALTH_DEAD,
	"over voltage":         pb.Health_HEALTH_OVER_VOLTAGE,
	"unspecified failure":  pb.Health_HEALTH_FAILURE,
	"cold":                 pb.Health_HEALTH_COLD,
	"calibration required": pb.Health_HEALTH_INCONSISTENT,
	// The kernel has these too, and Android no number for them.
	"under voltage":         pb.Health_HEALTH_UNKNOWN,
	"over current":          pb.Health_HEALTH_UNKNOWN,
	"watchdog timer expire": pb.Health_HEALTH_UNKNOWN,
	"safety timer expire":   pb.Health_HEALTH_UNKNOWN,
	"no battery":            pb.Health_HEALTH_UNKNOWN,
	"blown fuse":            pb.Health_HEALTH_UNKNOWN,
	"cell imbalance":        pb.Health_HEALTH_UNKNOWN,
}

// healthStatuses go by the number in health_status. The first leaves it to the
// file "health", and the last stands for any higher number.
var healthStatuses = []pb.Health{
	pb.Health_HEALTH_UNSPECIFIED, pb.Health_HEALTH_FAIR, pb.Health_HEALTH_DEAD, pb.Health_HEALTH_FAILURE,
	pb.Health_HEALTH_NOT_AVAILABLE, pb.Health_HEALTH_INCONSISTENT, pb.Health_HEALTH_UNKNOWN,
}

var capacityLevels = map[string]pb.CapacityLevel{
	"unknown":  pb.CapacityLevel_CAPACITY_LEVEL_UNKNOWN,
	"critical": pb.CapacityLevel_CAPACITY_LEVEL_CRITICAL,
	"low":      pb.CapacityLevel_CAPACITY_LEVEL_LOW,
	"normal":   pb.CapacityLevel_CAPACITY_LEVEL_NORMAL,
	"high":     pb.CapacityLevel_CAPACITY_LEVEL_HIGH,
	"full":     pb.CapacityLevel_CAPACITY_LEVEL_FULL,
}

func (f folder) pack() battery.Pack {
	p := battery.Pack{
		Battery: &pb.Battery{Name: f.name},
		Gauged:  slices.ContainsFunc([]string{"capacity", "energy_now", "charge_now"}, f.has),
	}
	if present := f.number(unsigned, "present"); present != nil && *present == 0 {
		return p
	}
	p.Battery = &pb.Battery{
		Name:                       f.name,
		Present:                    true,
		Level:                      f.level(),
		Status:                     word(f, "status", statuses),
		Health:                     f.health(),
		CapacityLevel:              word(f, "capacity_level", capacityLevels),
		TemperatureDecicelsius:     f.number(span{battery.MinTemperature, battery.MaxTemperature}, "temp", "batt_temp"),
		VoltageMicrovolts:          f.voltage(),
		CurrentMicroamps:           f.number(signed, "current_now"),
		AverageCurrentMicroamps:    f.number(signed, "current_avg"),
		PowerMicrowatts:            f.number(signed, "power_now"),
		ChargeMicroampHours:        f.number(unsigned, "charge_now"),
		FullChargeMicroampHours:    f.number(unsigned, "charge_full"),
		DesignChargeMicroampHours:  f.number(unsigned, "charge_full_design"),
		ChargeCounterMicroampHours: f.number(signed, "charge_counter"),
		EnergyMicrowattHours:       f.number(unsigned, "energy_now"),
		FullEnergyMicrowattHours:   f.number(unsigned, "energy_full"),
		DesignEnergyMicrowattHours: f.number(unsigned, "energy_full_design"),
		TimeToEmpty:                f.seconds("time_to_empty_now", "time_to_empty_avg"),
		TimeToFull:                 f.seconds("time_to_full_now", "time_to_full_avg"),
		CycleCount:                 f.number(unsigned, "cycle_count"),
		StateOfHealth:              f.number(unsigned, "state_of_health", "health_index"),
		ManufacturingDateSeconds:   f.number(span{0, math.MaxInt64}, "manufacturing_date"),
		FirstUsageDateSeconds:      f.number(span{0, math.MaxInt64}, "first_usage_date"),
		ChargingPolicy:             code(f, "charging_policy", pb.ChargingPolicy_CHARGING_POLICY_ADAPTIVE),
		ChargingState:              code(f, "charging_state", pb.ChargingState_CHARGING_STATE_ADAPTIVE),
	}
	p.Technology, _ = f.text("technology")
	p.Model, _ = f.text("model_name")
	// ACPI puts the nominal voltage in this file.
	if volts := f.number(unsigned, "voltage_min_design"); volts != nil && *volts > 0 {
		p.NominalMicrovolts = volts
	}
	return p
}

// level allows for a new pack that holds more than its design says, but not for an error code such as 255.
func (f folder) level() *int64 {
	level := f.number(span{0, 200}, "capacity")
	if level != nil {
		*level = min(*level, 100)
	}
	return level
}

func (f folder) health() pb.Health {
	health := word(f, "health", healths)
	if n := f.number(unsigned, "health_status"); n != nil {
		return cmp.Or(healthStatuses[min(int(*n), len(healthStatuses)-1)], health)
	}
	return health
}

func (f folder) voltage() *int64 {
	if volts := f.number(unsigned, "voltage_now"); volts != nil {
		return volts
	}
	// Under this old name, some kernels give millivolts. No battery has 100 V, or works at 0.1 V.
	volts := f.number(unsigned, "batt_vol")
	if volts != nil && *volts < 100_000 {
		*volts *= 1000
	}
	return volts
}

// seconds passes over 0, which is what a gauge says until it has an estimate.
func (f folder) seconds(files ...string) *durationpb.Duration {
	for _, file := range files {
		if n := f.number(unsigned, file); n != nil && *n > 0 {
			return &durationpb.Duration{Seconds: *n}
		}
	}
	return nil
}
