package propperms

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/ids"
)

func TestAllows(t *testing.T) {
	table := Classic()
	problems := table.Add("f", `user 5000 app. ro.only. next_boot. # a comment
group wifi wifi.* service=supplicant
user 5001 *
user nobody-at-all x.
user 5002 good. b/ad
5003 x. y.
user 5004`, ids.Database{})
	var got []string
	for _, problem := range problems {
		got = append(got, strings.Join(strings.Fields(problem.Error())[:3], " "))
	}
	if diff := cmp.Diff([]string{"f:4: unknown user", `f:5: "b/ad" is`, "f:6: write user", "f:7: write user"}, got); diff != "" {
		t.Error(diff)
	}

	for line, want := range map[string]bool{
		"0 0 anything":             true,
		"9 0 anything":             false,
		"5000 9 app.x":             true,
		"5000 9 ro.app.x":          true,
		"5000 9 apple":             false,
		"5000 9 ro.only.x":         true,
		"5000 9 only.x":            false,
		"5000 9 next_boot.app.x":   true,
		"5000 9 next_boot.other":   false,
		"9 5000 app.x":             false,
		"9 1010 wifi.x":            true,
		"1010 9 wifi.x":            false,
		"5001 9 anything":          true,
		"5002 9 good.x":            false,
		"2000 9 debug.x":           true,
		"1000 9 ctl.start=any:arg": true,

		"9 1010 ctl.restart=supplicant":    true,
		"9 1010 ctl.start=supplicant2":     false,
		"9 1010 ctl.start=supplicant:-c/x": false,
		"9 1010 ctl.sigstop_on=supplicant": false,
		"9 1010 supplicant=supplicant":     false,
	} {
		var uid ids.UID
		var gid ids.GID
		var assignment string
		if _, err := fmt.Sscan(line, &uid, &gid, &assignment); err != nil {
			t.Fatal(err)
		}
		if name, value, _ := strings.Cut(assignment, "="); table.Allows(uid, gid, name, value) != want {
			t.Errorf("%s: want %v", line, want)
		}
	}
}

// FuzzAdd checks that a line that is reported grants nothing.
func FuzzAdd(f *testing.F) {
	f.Add("user shell a. service=")
	f.Fuzz(func(t *testing.T, line string) {
		table := Classic()
		problems := table.Add("f", strings.ReplaceAll(line, "\n", " "), ids.Database{})
		if problems != nil && fmt.Sprint(table) != fmt.Sprint(Classic()) {
			t.Errorf("%v, and yet the table changed", problems)
		}
	})
}
