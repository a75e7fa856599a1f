package api

import (
	"slices"
	"testing"

	pb "github.com/initkit/initkit/proto/watchdog/v1"
	"github.com/initkit/initkit/watchdogd/internal/feeder"
)

func TestTheDriversFlagsBecomeCauses(t *testing.T) {
	// From linux/watchdog.h: overheat, card reset, and one that is no cause.
	got := toStatus(feeder.Status{BootStatus: 0x0001 | 0x0020 | 0x8000}, "").GetLastReset().GetCauses()
	if want := []pb.ResetCause{pb.ResetCause_RESET_CAUSE_WATCHDOG, pb.ResetCause_RESET_CAUSE_OVERHEAT}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
