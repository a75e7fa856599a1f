package battery

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	pb "github.com/initkit/initkit/proto/battery/v1"
)

// CheckOverride refuses what no battery could report.
func CheckOverride(o *pb.Override) error {
	switch temperature := o.GetTemperatureDecicelsius(); {
	case proto.Size(o) == 0:
		return errors.New("the override has no value; give at least one")
	case o.GetLevel() < 0 || o.GetLevel() > 100:
		return fmt.Errorf("the level is %d; use a percentage from 0 to 100", o.GetLevel())
	case temperature < MinTemperature || temperature > MaxTemperature:
		return fmt.Errorf("the temperature is %d; use tenths of a degree from %d to %d", temperature, MinTemperature, MaxTemperature)
	case pb.Status_name[int32(o.GetStatus())] == "":
		return fmt.Errorf("status %d is not known", o.GetStatus())
	}
	return nil
}

// Fake returns the values that ro.boot.fake_battery stands for.
func Fake() *pb.Override {
	return &pb.Override{Level: proto.Int64(42), TemperatureDecicelsius: proto.Int64(424)}
}

func applyOverride(r *pb.Reading, o *pb.Override) {
	madeUp := &pb.Battery{Present: true, Level: o.Level, Status: o.Status, TemperatureDecicelsius: o.TemperatureDecicelsius}
	switch {
	case o.Present != nil && !*o.Present:
		r.Battery = nil
	case o.Present != nil || o.Level != nil || o.Status != pb.Status_STATUS_UNSPECIFIED || o.TemperatureDecicelsius != nil:
		r.Battery = firstOf([]*pb.Battery{madeUp, either(r.Battery, madeUp)})
		estimate(r.Battery, nil, nil, nil)
	}
	for i, online := range []*bool{o.Ac, o.Usb, o.Wireless, o.Dock} {
		if online != nil {
			overrideChargers(r, pb.ChargerKind_CHARGER_KIND_AC+pb.ChargerKind(i), online)
		}
	}
}

func overrideChargers(r *pb.Reading, kind pb.ChargerKind, online *bool) {
	found := false
	for _, c := range r.Chargers {
		if c.Kind == kind {
			c.Online, found = online, true
		}
	}
	// One that is offline matters only where the battery's status would otherwise decide.
	if !found && (*online || len(r.Chargers) == 0) {
		r.Chargers = append(r.Chargers, &pb.Charger{Name: "override", Kind: kind, Online: online})
	}
}
