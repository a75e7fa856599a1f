package battery

import (
	"fmt"
	"time"

	"github.com/initkit/initkit/internal/power"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

// confirmations is how many readings in a row it takes to shut down.
const confirmations = 3

// Guard is the policy that shuts down on an empty or overheated battery.
type Guard struct {
	// Level is the highest that counts as empty, and Temperature the highest
	// that is safe. Each is off if it is nil.
	Level, Temperature *int64
	// Spacing is the least time between two readings that count. A burst of
	// uevents would otherwise read one bad value from the driver's cache three times.
	Spacing time.Duration

	empty, hot streak
}

// Verdict is what a reading calls for.
type Verdict struct {
	// Request is set if the device is to shut down.
	Request power.Request
	Reason  string
	// Doubt asks for another reading after the guard's spacing.
	Doubt bool
}

type streak struct {
	count int
	last  time.Duration
}

func (s *streak) confirms(holds bool, now, spacing time.Duration) bool {
	if !holds {
		s.count = 0
	} else if s.count == 0 || now-s.last >= spacing {
		s.count, s.last = s.count+1, now
	}
	return s.count >= confirmations
}

// Judge takes the next reading. Nothing that is unknown counts against the battery.
func (g *Guard) Judge(r *pb.Reading, now time.Duration) Verdict {
	b := either(r.Battery, &pb.Battery{})
	draining := (b.Status == pb.Status_STATUS_DISCHARGING || b.Status == pb.Status_STATUS_NOT_CHARGING) && r.ChargerOnline != nil && !*r.ChargerOnline
	empty := g.empty.confirms(draining && g.Level != nil && b.Level != nil && *b.Level <= *g.Level, now, g.Spacing)
	hot := g.hot.confirms(g.Temperature != nil && b.TemperatureDecicelsius != nil && *b.TemperatureDecicelsius > *g.Temperature, now, g.Spacing)
	switch {
	case hot:
		return Verdict{Request: "shutdown,thermal,battery", Reason: fmt.Sprintf("the battery is at %.1f C", float64(*b.TemperatureDecicelsius)/10)}
	case empty:
		return Verdict{Request: "shutdown,battery", Reason: fmt.Sprintf("the battery is at %d%%, with no charger", *b.Level)}
	}
	return Verdict{Doubt: g.empty.count > 0 || g.hot.count > 0}
}
