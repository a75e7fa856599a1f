package rc

import (
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/ids"
)

func TestBadArgumentsAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"mount_all --early --late": "only one of",
		"mount_all /f --erly":      `"--erly" is neither the fstab nor a flag`,
		"swapon_all /a /b":         `"/b" is neither`,
		"readahead /a --full":      `"--full" is not --fully`,
		"insmod -f":                "path is missing",
		"sysclktz 901":             "from -900 to 900",
		"setkey 0 30":              "a table, an index and a value",
		"setkey 0 256 1":           "from 0 to 255",
		"device /dev/x 0999 0 0":   "not an octal mode",
		"bootchart begin":          "not one of: start stop",
		"restorecon --force":       "path is missing",
		"restorecon --all /":       `"--all" is not a flag`,
		"setsebool ../enforce 1":   "cannot name a boolean",
		"setsebool a maybe":        `"maybe" is not one of`,
		"setrlimit files 1 1":      `"files" is not one of`,
		"setrlimit 16 1 1":         `"16" is not one of`,
		"setrlimit core -2 1":      `"-2" is not a number or unlimited`,
	} {
		if _, err := ParseCommand(strings.Fields(line), ids.Database{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", line, err, want)
		}
	}
}

func TestNoCommandIsPending(t *testing.T) {
	for keyword, row := range commands {
		if row.parse == nil && row.support != Absent {
			t.Errorf("%s does nothing", keyword)
		}
	}
}
