package supply

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/initkit/initkit/healthd/internal/battery"
	pb "github.com/initkit/initkit/proto/battery/v1"
)

// FuzzFiles takes lines of FILE=VALUE for each of two packs and a charger, and an override as it is saved.
func FuzzFiles(f *testing.F) {
	f.Add("capacity=50\nstatus=Discharging\ncharge_now=100\ncharge_full=2147483647\ncurrent_now=-5\nvoltage_now=2147483647\ntemp=300",
		"energy_now=5\nenergy_full=9\npower_now=1\nstatus=Charging\npresent=1\nhealth=Good", "online=1\ncurrent_max=500000", `null`)
	f.Add("capacity=101\ntechnology=\xff", "scope=Device", "online=x", `{"level":3,"ac":true}`)
	plain := regexp.MustCompile(`^[a-z_]{1,40}$`)
	f.Fuzz(func(t *testing.T, first, second, charger, savedOverride string) {
		tr := newTree(t, "a: type=Battery\nb: type=Battery\nc: type=USB")
		for name, text := range map[string]string{"a": first, "b": second, "c": charger} {
			for _, line := range strings.SplitN(text, "\n", 24) {
				if file, value, _ := strings.Cut(line, "="); plain.MatchString(file) {
					tr.write(name+"/"+file, value)
				}
			}
		}
		var override *pb.Override
		if json.Unmarshal([]byte(savedOverride), &override) != nil || battery.CheckOverride(override) != nil {
			override = nil
		}
		reading := battery.Read(tr.Scan(), override)
		if _, err := proto.Marshal(reading); err != nil {
			t.Errorf("it cannot be sent: %v", err)
		}
		for _, b := range append(reading.GetPacks(), reading.GetBattery()) {
			if b.GetLevel() < 0 || b.GetLevel() > 100 || b.GetTimeToEmpty().GetSeconds() < 0 || b.GetTimeToFull().GetSeconds() < 0 {
				t.Errorf("got %v", b)
			}
		}
	})
}
