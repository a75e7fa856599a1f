package gate

import (
	"testing"

	"github.com/initkit/initkit/internal/ids"
)

func TestQuota(t *testing.T) {
	q := Quota{PerUser: 2, Total: 3}
	take := func(uid ids.UID, want bool) func() {
		t.Helper()
		release, ok := q.Take(uid)
		if ok != want {
			t.Fatalf("uid %d: got %v with %v held", uid, ok, q.held)
		}
		return release
	}
	take(1, true)
	take(1, true)
	take(1, false)
	release := take(2, true)
	take(3, false)
	take(ids.Root, true)
	release()
	release()
	take(3, true)
	take(3, false)
	if len(q.held) != 2 {
		t.Errorf("a user who holds nothing is still counted: %v", q.held)
	}
}
