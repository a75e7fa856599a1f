package access

import (
	"testing"

	"github.com/initkit/initkit/logd/internal/entry"
)

func TestWhoSeesWhat(t *testing.T) {
	for _, c := range []struct {
		client           Client
		others, security bool
	}{
		{Of(0, 0), true, false},
		{Of(1000, 5), true, true},
		{Of(2000, 1000), true, true},
		{Of(1007, 5), true, false},
		{Of(2000, 2000, 5, 1000), true, false},
		{Of(2000, 2000, 5), false, false},
	} {
		if !c.client.Sees(entry.Main, c.client.UID) || c.client.Sees(entry.Main, 9) != c.others || c.client.Sees(entry.Security, c.client.UID) != c.security {
			t.Errorf("wrong for %+v", c)
		}
	}
}
