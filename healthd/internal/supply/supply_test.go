package supply

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/initkit/initkit/healthd/internal/battery"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

// tree is a made-up /sys.
type tree struct {
	t *testing.T
	Scanner
}

// newTree takes lines of the form "SUPPLY: FILE=VALUE, FILE=VALUE".
func newTree(t *testing.T, text string) *tree {
	t.Helper()
	tr := &tree{t, Scanner{Sysfs: t.TempDir()}}
	for line := range strings.Lines(strings.TrimSpace(text)) {
		name, files, _ := strings.Cut(strings.TrimSpace(line), ": ")
		for file := range strings.SplitSeq(files, ", ") {
			file, value, _ := strings.Cut(file, "=")
			tr.write(name+"/"+file, value+"\n")
		}
	}
	return tr
}

func (tr *tree) path(file string) string { return filepath.Join(tr.Sysfs, "class/power_supply", file) }

func (tr *tree) must(errs ...error) {
	tr.t.Helper()
	if err := errors.Join(errs...); err != nil {
		tr.t.Fatal(err)
	}
}

func (tr *tree) write(file, text string) {
	tr.t.Helper()
	path := tr.path(file)
	tr.must(os.MkdirAll(filepath.Dir(path), 0o755), os.RemoveAll(path), os.WriteFile(path, []byte(text), 0o644))
}

func (tr *tree) read() *pb.Reading { return battery.Read(tr.Scan(), nil) }

func same(t *testing.T, got, want proto.Message) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

const phone = `
	battery: type=Battery, present=1, capacity=85, status=Charging, health=Good, capacity_level=Normal, technology=Li-poly
	battery: voltage_now=4123000, temp=295, current_now=512000, current_avg=500000, charge_counter=3315000, cycle_count=12
	battery: charge_full=3900000, charge_full_design=4000000, time_to_full_now=1800, state_of_health=97
	battery: manufacturing_date=1600000000, first_usage_date=1610000000, charging_policy=2, charging_state=1
	usb: type=USB, online=1, current_max=500000
	main: type=USB_PD, online=1, current_max=2000000, voltage_max=9000000
	wireless: type=Wireless, online=0, current_max=9000000
	pogo: type=Unknown, is_dock=1, online=0`

func TestAPhoneHasAllOfAndroidsFieldsAndFormats(t *testing.T) {
	r, want := newTree(t, phone).read(), &pb.Battery{}
	if err := prototext.Unmarshal([]byte(`present:true level:85 status:STATUS_CHARGING health:HEALTH_GOOD capacity_level:CAPACITY_LEVEL_NORMAL
		technology:"Li-poly" voltage_microvolts:4123000 temperature_decicelsius:295 current_microamps:512000 average_current_microamps:500000
		charge_counter_microamp_hours:3315000 cycle_count:12 full_charge_microamp_hours:3900000 design_charge_microamp_hours:4000000
		time_to_full{seconds:1800} state_of_health:97 manufacturing_date_seconds:1600000000 first_usage_date_seconds:1610000000
		charging_policy:CHARGING_POLICY_LONG_LIFE charging_state:CHARGING_STATE_NORMAL power_microwatts:2110976
		energy_microwatt_hours:13667745 full_energy_microwatt_hours:16079700 design_energy_microwatt_hours:16492000`), want); err != nil {
		t.Fatal(err)
	}
	same(t, r.Battery, want)
	if diff := cmp.Diff(`battery l=85 v=4123 t=29.5 h=2 st=2 c=512000 fc=3900000 cc=12 chg=au
ac: 1 usb: 1 wireless: 0 dock: 0 current_max: 2000000 voltage_max: 9000000
status: 2 health: 2 present: 1
level: 85 voltage: 4123 temp: 295
current now: 512000
current avg: 500000
charge counter: 3315000
current now: 512000
cycle count: 12
Full charge: 3900000
`, battery.LogLine(r)+"\n"+battery.Dump(r)); diff != "" {
		t.Error(diff)
	}
}

func TestMachines(t *testing.T) {
	for name, c := range map[string]struct{ tree, want string }{
		"a desktop with a mouse": {`
			AC: type=Mains, online=1
			hidpp_battery_0: type=Battery, scope=Device, capacity=3, status=Discharging`,
			"battery none chg=a, online, 1 peripheral"},
		"a laptop with a mouse that sorts first": {`
			0mouse: type=Battery, scope=Device, capacity=3, status=Discharging, temp=900
			BAT0: type=Battery, scope=System, capacity=80, status=Full`,
			"battery l=80 v=? t=? h=1 st=5 chg=, online, 1 peripheral"},
		"a port that powers a phone": {`
			AC: type=Mains, online=0
			fastcharge: type=USB, scope=Device, online=1`,
			"battery none chg=, offline"},
		"energy, with no capacity file": {
			"BAT0: type=Battery, status=Discharging, energy_now=30000000, energy_full=40000000, power_now=12000000, cycle_count=-1",
			"battery l=75 v=? t=? h=1 st=3 chg=, offline, empty in 2h30m0s"},
		"charge, with a negative current": {
			"BAT0: type=Battery, status=Discharging, charge_now=1000000, charge_full=4000000, current_now=-2000000, voltage_now=12000000, voltage_min_design=10000000",
			"battery l=25 v=12000 t=? h=1 st=3 c=-2000000 fc=4000000 chg=, offline, empty in 30m0s"},
		"charging": {
			"BAT0: type=Battery, status=Charging, capacity=50, charge_full=4000000, current_now=1000000, time_to_empty_avg=3932100",
			"battery l=50 v=? t=? h=1 st=2 c=1000000 fc=4000000 chg=, online, full in 2h0m0s"},
		"no rate yet": {
			"BAT0: type=Battery, status=Discharging, energy_now=5, energy_full=0, power_now=0",
			"battery l=? v=? t=? h=1 st=3 chg=, offline"},
		"unequal packs": {`
			BAT0: type=Battery, status=Not charging, capacity=100, energy_now=20000000, energy_full=20000000, temp=250, health=Good
			BAT1: type=Battery, status=Discharging, capacity=10, energy_now=8000000, energy_full=80000000, power_now=14000000, temp=410, health=Dead`,
			"battery l=28 v=? t=41.0 h=4 st=3 chg=, offline, empty in 2h0m0s"},
		"unequal packs in different units": {`
			BAT0: type=Battery, status=Full, energy_now=20000000, energy_full=20000000, power_now=0
			BAT1: type=Battery, status=Charging, charge_now=500000, charge_full=5000000, voltage_min_design=16000000, voltage_now=18000000, current_now=2000000`,
			"battery l=28 v=18000 t=? h=1 st=2 chg=, online, full in 2h0m0s"},
		"packs with no voltage": {`
			BAT0: type=Battery, capacity=100, charge_full=1000000
			BAT1: type=Battery, capacity=0, charge_full=3000000`,
			"battery l=25 v=? t=? h=1 st=1 fc=4000000 chg="},
		"packs of unknown size": {`
			BAT0: type=Battery, capacity=100
			BAT1: type=Battery, capacity=0, energy_full=3000000`,
			"battery l=? v=? t=? h=1 st=1 chg="},
		"the full pack cannot be read": {`
			BAT0: type=Battery, capacity=0, energy_full=3000000
			BAT1: type=Battery, capacity=junk, energy_full=3000000`,
			`battery l=? v=? t=? h=1 st=1 chg=, BAT1/capacity: "junk" is not a whole number`},
		"an empty bay": {`
			BAT0: type=Battery, present=0, capacity=0, energy_full=3000000
			BAT1: type=Battery, present=1, capacity=104, energy_full=3000000`,
			"battery l=100 v=? t=? h=1 st=1 chg="},
		"only an empty bay": {`
			BAT0: type=Battery, present=0, capacity=0
			chip: type=Battery, status=Discharging`,
			"battery none chg="},
		"a gauge and a charging chip": {`
			bq24190-battery: type=Battery, status=Charging, health=Warm, health_status=0
			max17047: type=Battery, capacity=61, temp=-5`,
			"battery l=61 v=? t=-0.5 h=2 st=2 chg=, online"},
		"two views of one battery": {`
			battery: type=Battery, capacity=50, charge_full=3000000, health=Good, health_status=1
			bms: type=Battery, capacity=47, charge_full=3000000, cycle_count=7
			parallel: type=Parallel, online=1`,
			"battery l=50 v=? t=? h=8 st=1 fc=3000000 cc=7 chg="},
		"a hot pack beside the one named battery": {`
			battery: type=Battery, capacity=40, temp=250
			battery2: type=Battery, capacity=90, temp=800
			battery3: type=Battery, present=0, capacity=90, temp=900`,
			"battery l=40 v=? t=80.0 h=1 st=1 chg="},
		"a port with nothing plugged in": {`
			battery: type=Battery, capacity=1, status=Not charging
			usb: type=Unknown, online=0`,
			"battery l=1 v=? t=? h=1 st=4 chg=, offline"},
		"a vendor's fast charger": {`
			dc: type=Mains, online=0
			usb: type=USB_HVDCP_3, online=1`,
			"battery none chg=u, online"},
		"zeros for what is not measured": {
			"BAT0: type=Battery, status=Discharging, capacity=50, charge_full=4000000, current_now=-1000000, current_avg=0, time_to_empty_now=0",
			"battery l=50 v=? t=? h=1 st=3 c=-1000000 fc=4000000 chg=, offline, empty in 2h0m0s"},
		"a zero for the power": {
			"BAT0: type=Battery, status=Charging, energy_now=10000000, energy_full=20000000, power_now=0, current_now=1000000, voltage_now=10000000, time_to_full_now=0",
			"battery l=50 v=10000 t=? h=1 st=2 c=1000000 chg=, online, full in 1h0m0s"},
		"a zero beside an average time": {
			"BAT0: type=Battery, status=Discharging, capacity=50, time_to_empty_now=0, time_to_empty_avg=60",
			"battery l=50 v=? t=? h=1 st=3 chg=, offline, empty in 1m0s"},
		"old names in millivolts": {"battery: type=Battery, capacity=9, batt_vol=4303, batt_temp=310", "battery l=9 v=4303 t=31.0 h=1 st=1 chg="},
		"old names in microvolts": {"battery: type=Battery, capacity=9, batt_vol=4303000", "battery l=9 v=4303 t=? h=1 st=1 chg="},
		"error codes": {"battery: type=Battery, capacity=255, temp=6553",
			"battery l=? v=? t=? h=1 st=1 chg=, battery/capacity: 255 is not between 0 and 200, battery/temp: 6553 is not between -1000 and 2000"},
		"every charger": {`
			a: type=UPS, online=1
			b: type=USB_PD_DRP, online=2
			c: type=Wireless, online=1
			d: type=Dock, online=1`,
			"battery none chg=auwd, online"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newTree(t, c.tree).read()
			got := []string{battery.LogLine(r)}
			add := func(holds bool, text string) {
				if holds {
					got = append(got, text)
				}
			}
			add(r.GetChargerOnline(), "online")
			add(r.ChargerOnline != nil && !*r.ChargerOnline, "offline")
			add(len(r.Peripherals) > 0, fmt.Sprint(len(r.Peripherals), " peripheral"))
			add(r.Battery.GetTimeToEmpty() != nil, "empty in "+r.Battery.GetTimeToEmpty().AsDuration().String())
			add(r.Battery.GetTimeToFull() != nil, "full in "+r.Battery.GetTimeToFull().AsDuration().String())
			if got := strings.Join(append(got, r.Faults...), ", "); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

// damages are ways for a file to fail.
var damages = map[string]func(tr *tree, file string){
	"junk":     func(tr *tree, file string) { tr.write(file, "12abc\xff\x1b\n") },
	"empty":    func(tr *tree, file string) { tr.write(file, "") },
	"huge":     func(tr *tree, file string) { tr.write(file, strings.Repeat("0", 5000)) },
	"overflow": func(tr *tree, file string) { tr.write(file, "99999999999999999999\n") },
	"a FIFO":   func(tr *tree, file string) { tr.must(os.Remove(tr.path(file)), syscall.Mkfifo(tr.path(file), 0o644)) },
	"unusable": func(tr *tree, file string) { tr.must(os.Remove(tr.path(file)), os.Mkdir(tr.path(file), 0o755)) },
	"I/O error": func(tr *tree, file string) {
		tr.must(os.Remove(tr.path(file)), os.Symlink("/proc/self/mem", tr.path(file)))
	},
}

func TestOneBadFileCostsOnlyItsOwnValue(t *testing.T) {
	tr := newTree(t, phone)
	whole := tr.read()
	entries, err := os.ReadDir(tr.path("battery"))
	tr.must(err)
	for _, entry := range entries {
		file := "battery/" + entry.Name()
		if slices.Contains([]string{"type", "technology"}, entry.Name()) {
			continue // Nearly any text is a value of these.
		}
		good, err := os.ReadFile(tr.path(file))
		tr.must(err)
		tr.must(os.Remove(tr.path(file)))
		without := tr.read()
		for _, how := range slices.Sorted(maps.Keys(damages)) {
			tr.write(file, "")
			damages[how](tr, file)
			r := tr.read()
			if len(r.Faults) != 1 || !strings.HasPrefix(r.Faults[0], file+": ") {
				t.Errorf("%s, %s: the faults are %q", file, how, r.Faults)
			}
			if _, err := proto.Marshal(r); err != nil {
				t.Errorf("%s, %s: %v", file, how, err)
			}
			same(t, r.Battery, without.Battery)
		}
		tr.write(file, string(good))
		without.Battery.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
			if value.Equal(field.Default()) {
				t.Errorf("without %s, %s is 0", file, field.Name())
			}
			return true
		})
	}
	same(t, tr.read(), whole)
}

func TestAFailingFileDoesNotChangeWhatASupplyIs(t *testing.T) {
	tr := newTree(t, "BAT0: type=Battery, capacity=90\nmouse: type=Battery, scope=Device, capacity=1")
	want := tr.read()
	damages["I/O error"](tr, "BAT0/type")
	damages["empty"](tr, "mouse/scope")
	tr.write("mouse/type", "%$")
	want.Faults = []string{"BAT0/type: input/output error", `mouse/type: "%$" is not a known value`, `mouse/scope: "" is not a known value`}
	same(t, tr.read(), want)
}

func TestOnlyItsOwnFaultHoldsAProperty(t *testing.T) {
	const mouse = "\nmouse: type=Battery, scope=Device, capacity=255, status=bad, temp=bad"
	for text, want := range map[string]string{
		mouse: "level= temperature= status= online=",
		"BAT0: type=Battery, capacity=bad" + mouse:                                  "temperature= status= online=",
		"BAT0: type=Battery, present=0, capacity=0\nchip: type=Battery, status=bad": "level= temperature= status= online=",
		"AC: type=Mains, online=bad":                                                "level= temperature= status=",
	} {
		found := newTree(t, text).Scan()
		var got []string
		for _, p := range battery.Properties(battery.Read(found, nil), found.Faults) {
			got = append(got, filepath.Ext(p.Name)[1:]+"="+p.Value)
		}
		if got := strings.Join(got, " "); got != want {
			t.Errorf("%s\nsets %q, want %q", text, got, want)
		}
	}
}

func TestAnyWayOfSavingAFileReadsTheSame(t *testing.T) {
	tr := newTree(t, "BAT0: type=Battery, capacity=7, status=Not charging")
	want := tr.read()
	for _, save := range []func(string) string{
		func(text string) string { return text },
		func(text string) string { return "\ufeff " + strings.ToUpper(text) + " \r\n\r\n" },
		func(text string) string { return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00" },
	} {
		for file, text := range map[string]string{"type": "Battery", "capacity": "7", "status": "Not charging"} {
			tr.write("BAT0/"+file, save(text))
		}
		same(t, tr.read(), want)
	}
}

func TestSuppliesComeAndGo(t *testing.T) {
	tr := &tree{t, Scanner{Sysfs: t.TempDir()}}
	same(t, tr.read(), &pb.Reading{})
	for i := range maxSupplies + 1 {
		tr.write(fmt.Sprint("BAT\xff", i, "/type"), "Battery")
	}
	r := tr.read()
	if _, err := proto.Marshal(r); err != nil || len(r.Packs) != maxSupplies || len(r.Faults) != 1 {
		t.Errorf("%d packs, with %q and %v", len(r.Packs), r.Faults, err)
	}
	tr.must(os.RemoveAll(tr.path("")))
	same(t, tr.read(), &pb.Reading{})
}
