package history

import (
	"testing"

	"github.com/initkit/initkit/propd/internal/prop"
)

func TestOriginsKeepTheirSavedForm(t *testing.T) {
	for saved, origin := range map[string]prop.Origin{
		"\x09\x01\x02sh\x28\x2a\x07": {Source: prop.Process, Text: "sh", Group: 40, PID: 42, UID: 7},
		"\x09\x03\x02/f\x28\x00\x00": {Source: prop.PropFile, Text: "/f", Line: 40},
	} {
		want := prop.Change{Sequence: 9, Origin: origin}
		if got := appendStamp(nil, &want); string(got) != saved {
			t.Errorf("%+v is saved as %q, want %q", origin, got, saved)
		}
		if got := (&decoder{rest: []byte(saved)}).stamp(); *got != want {
			t.Errorf("%q is read as %+v, want %+v", saved, *got, want)
		}
	}
}
