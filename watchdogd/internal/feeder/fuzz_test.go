package feeder

import (
	"path/filepath"
	"testing"

	"github.com/initkit/initkit/internal/journal/journaltest"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

func FuzzSavedState(f *testing.F) {
	f.Add("value\x1f" + `{"Clients":{"a":{"Timeout":2000000000,"Service":true,"UID":5,"Heard":7}},"Disarmed":true,"ResetAt":9,"BootStatus":32}`)
	f.Add("value\x1f" + `{"Clients":{"a":{}}}`)
	f.Fuzz(func(t *testing.T, text journaltest.Text) {
		config := Config{StatePath: filepath.Join(t.TempDir(), "state"), Logf: func(string, ...any) {}}
		journaltest.Write(t, config.StatePath, stateVersion, text)
		// A client that could not have registered might starve the watchdog with no way to answer.
		accepted := policy.Clients{}
		for name, client := range New(config).saved.Clients {
			if err := accepted.Register(name, client); err != nil {
				t.Errorf("it took in %q: %v", name, err)
			}
		}
	})
}
