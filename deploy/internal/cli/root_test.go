package cli

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestAWrongCallSaysWhatToDo(t *testing.T) {
	for line, want := range map[string]string{
		"stauts":             `unknown command "stauts" for "initkit"; did you mean "status"?` + "\n" + `See "initkit --help".`,
		"stauts --json":      `unknown command "stauts" for "initkit"; did you mean "status"?`,
		"simulate --root /":  `a device's initkit has no "simulate"; use that on a build machine`,
		"lmk kils":           `did you mean "kills"?` + "\n" + `See "initkit lmk --help".`,
		"completion bsah":    `did you mean "bash"?`,
		"status --jsno":      `unknown flag: --jsno; did you mean "--json"?`,
		"status --\x1b[2J":   `unknown flag: --\x1b[2J`,
		"reload now":         `reload takes no arguments, and got "now"`,
		"watchdog keepalive": "wrong number of arguments (0); usage: initkit watchdog keepalive NAME",
	} {
		root := Root()
		root.SetArgs(strings.Fields(line))
		cmd, err := root.ExecuteC()
		if err == nil {
			t.Errorf("%q is taken", line)
		} else if got := explainWrongCall(cmd, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q in it", line, got, want)
		}
	}
}

func TestTheVersionComesFromTheBuild(t *testing.T) {
	commit := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef"}
	for want, info := range map[string]*debug.BuildInfo{
		"":                   nil,
		"v1.2.3":             {Main: debug.Module{Version: "v1.2.3"}, Settings: []debug.BuildSetting{commit}},
		"0123456789ab":       {Main: debug.Module{Version: "(devel)"}, Settings: []debug.BuildSetting{commit, {Key: "vcs.modified", Value: "false"}}},
		"0123456789ab-dirty": {Settings: []debug.BuildSetting{commit, {Key: "vcs.modified", Value: "true"}}},
	} {
		if got := builtFrom(info); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
