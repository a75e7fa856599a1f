package input

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/logd/internal/entry"
)

func FuzzKernelRecord(f *testing.F) {
	f.Add("6,12,3400,-;a\\x0ab\\x\n SUBSYSTEM=pci", uint64(9))
	f.Fuzz(func(t *testing.T, record string, next uint64) {
		var escaped strings.Builder
		for _, c := range []byte(record) {
			fmt.Fprintf(&escaped, `\x%02x`, c)
		}
		if got := unescape(escaped.String()); got != record {
			t.Errorf("escaped, it came back as %q", got)
		}
		update, ok := kernelUpdate(record, next, time.Unix(1000, 0))
		if ok && (update.Value != next+update.Dropped+1 || update.Dropped > 0 && len(update.Entries) == 0) {
			t.Errorf("after %d, got %+v", next, update)
		}
		for _, e := range update.Entries {
			if e.Buffer != entry.Kernel || len(e.Payload) > entry.MaxPayload || e.Text().Tag != "kernel" {
				t.Errorf("got %+v", e)
			}
		}
	})
}
