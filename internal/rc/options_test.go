package rc

import (
	"strings"
	"testing"
)

func TestBadOptionsNameTheirCause(t *testing.T) {
	for lines, want := range map[string]string{
		"ready soon":                         `"soon" is not notify or fd=NUMBER`,
		"ready fd=2":                         "from 3 to 1023",
		"ready notify 5":                     `"5" is not timeout=SECONDS`,
		"ready fd=3\n listen tcp :80":        "use 4; service s will not start",
		"on_demand":                          `on_demand needs a "listen" or a "socket"`,
		"listen tcp localhost:80":            "is not [IP]:PORT",
		"listen tcp :80 0600":                "has no mode or owner",
		"listen stream ../x":                 "not an absolute path, or a name under",
		"listen stream x\n socket x dgram 0": "already has a socket",
		"health_check every=3 /x":            `"every=3" is not interval=SECONDS`,
		"health_check interval=3":            "the program is missing",
		"restart_backoff 2 1":                `"1" is not a number of seconds from 2`,
		"restart_backoff NaN 1":              `"NaN" is not a number of seconds`,
		"stop_signal 15":                     "is not a signal's name",
		"requires a..b":                      "cannot name a service",
		"working_dir tmp":                    "not an absolute path",
		"console\n stdio_to_kmsg":            "not both",
		"capabilities CAP_KILL":              "without CAP_, such as NET_ADMIN; service s will not start",
		"namespace net":                      "service s will not start",
	} {
		file := Parse("f", "service s /s\n "+lines, Environment{Property: func(string) string { return "" }})
		if len(file.Diagnostics) != 1 || !strings.Contains(file.Diagnostics[0].Message, want) {
			t.Errorf("%q: got %v, want %q", lines, file.Diagnostics, want)
		}
	}
}
