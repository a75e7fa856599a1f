package sandbox

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheDevicesRootIsNeverTheCallers(t *testing.T) {
	for ownMap, want := range map[string]idMap{
		"0 0 4294967295\n":           {{HostID: shiftedBase, Size: shiftedSize}},
		"0 1000 1\n1 100000 65536\n": {{HostID: 32769, Size: 32768}},
		"0 0 1\n":                    nil,
		"":                           nil,
	} {
		var got idMap
		if l, ok := shifted(ownMap); ok {
			got = l.Inner
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%q (-want +got):\n%s", ownMap, diff)
		}
	}
}

func TestSubordinateRanges(t *testing.T) {
	const table = "ann:100000:65536\nbad\nbo:200000:0\nbo:300000:10\n1002:400000:20\n"
	for _, c := range []struct {
		name      string
		uid, want int
	}{{"bo", 1001, 300000}, {"cy", 1002, 400000}, {"an", 1003, 0}} {
		l, ok := subordinate(table, c.name, c.uid, c.uid)
		if ok != (c.want != 0) || ok && (l.Outer[0].HostID != c.uid || l.Outer[1].HostID != c.want) {
			t.Errorf("%s gets %v, want a range from %d", c.name, l, c.want)
		}
	}
}
