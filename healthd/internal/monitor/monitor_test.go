package monitor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/initkit/initkit/healthd/internal/battery"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

type properties map[string]string

// machine is a device on a fake clock, with one battery and one charger at first.
type machine struct {
	t *testing.T
	*Monitor
	statePath string
	stop      func()

	lock       sync.Mutex
	properties properties
	pack       *pb.Battery
	charger    *pb.Charger
	faults     []battery.Fault
	setError   error
	scans      int
	alarm      time.Duration
	// said holds the sets and the messages.
	said []string
}

func onMachine(t *testing.T, settings properties, test func(*machine)) {
	t.Helper()
	statePath := filepath.Join(t.TempDir(), "override")
	synctest.Test(t, func(t *testing.T) {
		m := &machine{
			t: t, statePath: statePath, properties: properties{},
			pack:    &pb.Battery{Name: "BAT0", Present: true, Level: proto.Int64(50), Status: pb.Status_STATUS_DISCHARGING, TemperatureDecicelsius: proto.Int64(300)},
			charger: &pb.Charger{Kind: pb.ChargerKind_CHARGER_KIND_AC, Online: new(false)},
		}
		maps.Copy(m.properties, settings)
		m.start()
		defer func() { m.stop(); time.Sleep(calm) }()
		test(m)
	})
}

func (m *machine) locked(f func()) {
	m.lock.Lock()
	defer m.lock.Unlock()
	f()
}

func (m *machine) start() {
	m.Monitor = New(Config{
		StatePath: m.statePath,
		Scan: func() (found battery.Supplies) {
			m.locked(func() {
				m.scans++
				if found.Faults = m.faults; m.pack != nil {
					found.Packs = []battery.Pack{{Battery: proto.CloneOf(m.pack), Gauged: true}}
					found.Chargers = []*pb.Charger{proto.CloneOf(m.charger)}
				}
			})
			return found
		},
		Get: func(name string) string { return m.properties[name] },
		Set: func(name, value string) (err error) {
			m.locked(func() {
				if err = m.setError; err == nil {
					m.properties[name], m.said = value, append(m.said, strings.TrimPrefix(name, "sys.")+"="+value)
				}
			})
			return err
		},
		Logf: func(format string, args ...any) {
			m.locked(func() { m.said = append(m.said, fmt.Sprintf(format, args...)) })
		},
		LogLine: func(string) {},
	})
	var ctx context.Context
	ctx, m.stop = context.WithCancel(m.t.Context())
	go m.Run(ctx, func(d time.Duration) { m.alarm = d })
	synctest.Wait()
}

func (m *machine) restart() {
	m.stop()
	synctest.Wait()
	m.start()
}

// change makes a change to the supplies, and has it read at once.
func (m *machine) change(f func()) {
	m.t.Helper()
	m.locked(f)
	m.must(m.Refresh(m.t.Context()))
}

func (m *machine) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
	synctest.Wait()
}

// pass lets time go by, and returns the number of readings in it.
func (m *machine) pass(d time.Duration) int {
	m.locked(func() { m.scans = 0 })
	time.Sleep(d)
	synctest.Wait()
	return m.scans
}

// saw checks what was said since the last check.
func (m *machine) saw(want string) {
	m.t.Helper()
	m.locked(func() {
		if got := strings.Join(m.said, " | "); got != want {
			m.t.Errorf("got  %s\nwant %s", got, want)
		}
		m.said = nil
	})
}

const first = "battery.level=50 | battery.temperature=300 | battery.status=discharging | charger.online=0"

var policyOn = properties{"ro.healthd.shutdown_level": "2", "ro.healthd.shutdown_temperature": "680"}

func TestPropertiesAreSetOnlyOnChange(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		m.saw(first)
		m.pass(time.Hour)
		m.restart()
		m.saw("")
		m.change(func() { m.pack.Status, m.charger.Online = pb.Status_STATUS_NOT_CHARGING, new(true) })
		m.saw("battery.status=not_charging | charger.online=1")
		m.change(func() { m.pack = nil })
		m.saw("battery.level= | battery.temperature= | battery.status= | charger.online=")
	})
}

func TestASetThatFailsIsTriedAgain(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		m.saw(first)
		m.change(func() { m.setError, m.pack.Level = errors.New("no propd"), proto.Int64(49) })
		m.saw("cannot set sys.battery.level: no propd")
		m.locked(func() { m.setError = nil })
		m.pass(time.Minute)
		m.saw("battery.level=49")
	})
}

func TestTimers(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		check := func(when string, perHour int, alarm time.Duration) {
			t.Helper()
			if got := m.pass(time.Hour); got != perHour || m.alarm != alarm {
				t.Errorf("%s: %d readings and an alarm of %v, want %d and %v", when, got, m.alarm, perHour, alarm)
			}
		}
		check("on battery", 60, 10*time.Minute)
		m.change(func() { m.charger.Online = new(true) })
		check("with a charger", 60, time.Minute)
		m.change(func() { m.pack = nil })
		check("with no supplies", 0, 0)
		m.Deafen()
		synctest.Wait()
		check("with no uevents either", 60, 0)
	})
}

func TestAStormOfUeventsCostsFewReadingsAndMissesNothing(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		for i := range int64(1000) {
			m.locked(func() { m.pack.TemperatureDecicelsius = &i })
			m.Poke()
			time.Sleep(time.Millisecond)
		}
		time.Sleep(calm)
		synctest.Wait()
		if got := m.properties["sys.battery.temperature"]; m.scans > 6 || got != "999" {
			t.Errorf("%d readings, ending with %s", m.scans, got)
		}
	})
}

func TestAFaultIsCountedLoggedSlowlyAndChangesNothing(t *testing.T) {
	onMachine(t, policyOn, func(m *machine) {
		m.saw(first)
		for i := range 100 {
			m.change(func() {
				m.pack.Level, m.charger.Online = nil, nil
				m.faults = []battery.Fault{{Supply: "BAT0", File: "capacity", Problem: fmt.Sprint("junk ", i)}, {Supply: "AC", File: "online", Problem: "EIO"}}
			})
		}
		m.saw("BAT0/capacity: junk 0")
		m.pass(time.Hour)
		m.saw("BAT0/capacity: junk 99 | AC/online: EIO")
		if latest, _ := m.Next(m.t.Context(), nil); latest.FaultCount != 320 || latest.Reading.Battery.Level != nil {
			t.Errorf("%+v", latest)
		}
	})
}

func TestShutdownTakesThreeSpacedReadings(t *testing.T) {
	for want, fault := range map[string]func(*machine){
		"the battery is at 2%, with no charger; shutting down | powerctl=shutdown,battery": func(m *machine) { m.pack.Level = proto.Int64(2) },
		"the battery is at 68.1 C; shutting down | powerctl=shutdown,thermal,battery": func(m *machine) {
			m.pack.TemperatureDecicelsius, m.charger.Online = proto.Int64(681), new(true)
		},
	} {
		onMachine(t, policyOn, func(m *machine) {
			good := proto.CloneOf(m.pack)
			m.change(func() { fault(m) })
			m.pass(9 * time.Second)
			m.change(func() { m.pack = good }) // One good reading starts the count again.
			for range 10 {
				m.change(func() { fault(m) })
			}
			if m.pass(10*time.Second - 1); m.properties["sys.powerctl"] != "" {
				t.Errorf("too soon: %q", m.said)
			}
			m.locked(func() { m.said = nil })
			m.pass(1)
			m.saw(want)
			m.pass(time.Hour)
			m.saw("")
		})
	}
}

func TestNoShutdown(t *testing.T) {
	for name, c := range map[string]struct {
		settings properties
		change   func(*machine)
	}{
		"by default":            {nil, func(m *machine) { m.pack.TemperatureDecicelsius = proto.Int64(900) }},
		"above the level":       {policyOn, func(m *machine) { m.pack.Level = proto.Int64(3) }},
		"on an unknown level":   {policyOn, func(m *machine) { m.pack.Level, m.pack.TemperatureDecicelsius = nil, nil }},
		"on an unknown status":  {policyOn, func(m *machine) { m.pack.Status = pb.Status_STATUS_UNKNOWN }},
		"on an unknown charger": {policyOn, func(m *machine) { m.charger.Online = nil }},
		"with a charger":        {policyOn, func(m *machine) { m.charger.Online = new(true) }},
		"while charging":        {policyOn, func(m *machine) { m.pack.Status = pb.Status_STATUS_CHARGING }},
		"with an empty bay":     {policyOn, func(m *machine) { m.pack.Present = false }},
	} {
		onMachine(t, c.settings, func(m *machine) {
			m.change(func() { m.pack.Level = proto.Int64(0); c.change(m) })
			if m.pass(time.Hour); m.properties["sys.powerctl"] != "" {
				t.Errorf("%s: %q", name, m.said)
			}
		})
	}
}

func TestALimitInWholeDegreesIsRefused(t *testing.T) {
	onMachine(t, properties{"ro.healthd.shutdown_temperature": "68"}, func(m *machine) {
		m.pass(time.Hour)
		m.saw(first + ` | ro.healthd.shutdown_temperature is "68", and is ignored; use tenths of a degree from 400 to 2000`)
	})
}

func TestOverridesAddUpAndOutliveHealthd(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		m.saw(first)
		m.must(m.Override(m.t.Context(), &pb.Override{Level: proto.Int64(0), Usb: new(true)}))
		m.saw("battery.level=0 | charger.online=1")
		m.must(m.Override(m.t.Context(), &pb.Override{Usb: new(false), Status: pb.Status_STATUS_FULL}))
		m.saw("battery.status=full | charger.online=0")
		m.restart()
		m.change(func() { m.pack.Level, m.pack.TemperatureDecicelsius = proto.Int64(40), proto.Int64(310) })
		m.saw("battery.temperature=310")
		m.must(m.Override(m.t.Context(), nil))
		m.restart()
		m.saw("battery.level=40 | battery.status=discharging")
	})
}

func TestFakeBattery(t *testing.T) {
	onMachine(t, properties{"ro.boot.fake_battery": "1"}, func(m *machine) {
		m.saw("battery.level=42 | battery.temperature=424 | battery.status=discharging | charger.online=0")
	})
}

func TestAWatcherWakesOnlyForAReadingThatDiffers(t *testing.T) {
	onMachine(t, nil, func(m *machine) {
		seen, _ := m.Next(m.t.Context(), nil)
		ctx, cancel := context.WithTimeout(m.t.Context(), time.Hour)
		defer cancel()
		time.AfterFunc(30*time.Minute, func() { m.locked(func() { m.pack.Level = proto.Int64(49) }) })
		if next, err := m.Next(ctx, seen.Reading); next.Reading.GetBattery().GetLevel() != 49 {
			t.Errorf("got %v, %v", next.Reading, err)
		}
	})
}
