package rc

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/sockets"
)

func withProperties(values map[string]string) Environment {
	return Environment{Property: func(name string) string { return values[name] }}
}

func parse(text string) File { return Parse("f", text, withProperties(map[string]string{"n": "7"})) }

func TestService(t *testing.T) {
	file := parse(`service web /bin/web -p ${port}
		class main extra
		user system
		group log inet 0x10
		socket a/b seqpacket+passcred+listen 660 radio
		setenv A "b c"
		critical window=${n} target=edl
		restart_period 30
		onrestart restart other
		disabled
		priority -5`)
	want := []*Service{{
		Position: Position{"f", 1}, Name: "web", Command: []string{"/bin/web", "-p", "${port}"}, Classes: []Class{"main", "extra"},
		Identity: Identity{User: 1000, Group: 1007, Groups: []ids.GID{3003, 16}},
		Sockets:  []sockets.Spec{{Name: "a/b", Type: sockets.SeqPacket, Mode: 0o660, UID: 1001, Listen: true, PassCred: true}},
		Env:      []Variable{{"A", "b c"}}, Critical: &Critical{7 * time.Minute, "edl"}, RestartPeriod: 30 * time.Second,
		OnRestart: []Command{{Position{"f", 9}, []string{"restart", "other"}}}, Disabled: true,
		Setup: Setup{Priority: new(-5)},
	}}
	if diff := cmp.Diff(want, file.Services); diff != "" || file.Diagnostics != nil {
		t.Errorf("%v (-want +got):\n%s", file.Diagnostics, diff)
	}
}

func TestMistakes(t *testing.T) {
	const service, action = "service s /s\n", "on boot\n"
	for text, want := range map[string]string{
		"start x":                            `f:1: "start" is a command, and belongs under "on"`,
		"servise a /b":                       `f:1: unknown section "servise"; did you mean "service"?`,
		"import /a\nstart x":                 `f:2: "start" is a command`,
		"import /a /b":                       "f:1: too many arguments (2); usage: import PATH",
		"import ${unset}":                    `f:1: cannot expand`,
		"on\nbogus":                          `f:1: "on" needs a trigger`,
		"on a b":                             `f:1: expected && before "b"`,
		"on a && b":                          "f:1: a trigger can have only one event",
		"on property:a":                      `f:1: "property:a" must read property:NAME=VALUE`,
		"on sys.ready=1":                     `f:1: "sys.ready=1" is not an event's name`,
		"on property:a=1 && property:a=2":    `f:1: property "a" is in the trigger twice`,
		"service lonely\nbogus":              "f:1: a service needs a name and a program",
		"service a/b /c":                     `f:1: "a/b" cannot name a service`,
		action + "oneshot":                   `f:2: "oneshot" is an option, and belongs under "service"`,
		action + "\n mkdri \\\n /a":          `f:3: unknown command "mkdri"; did you mean "mkdir"?`,
		service + "mkdir /a":                 `f:2: "mkdir" is a command`,
		service + "onrestart restrat x":      `f:2: onrestart: unknown command "restrat"`,
		service + "onrestart stop":           "f:2: onrestart: too few arguments (0); usage: stop SERVICE",
		service + "socket ../x stream 0600":  `f:2: socket: "../x" is not a name under /dev/socket`,
		service + "socket x raw 0600":        `f:2: socket: "raw" is not one of`,
		service + "socket x dgram+fast 0600": `f:2: socket: "fast" is not one of`,
		service + "socket x stream 0688":     `f:2: socket: "0688" is not an octal mode`,
		service + "critical soon":            `f:2: critical: "soon" is not window=MINUTES`,
		service + "setenv A=B c":             `f:2: setenv: "A=B" cannot name a variable`,
		service + "priority 20":              `f:2: priority: "20" is not a whole number from -20 to 19`,
		service + "capabilities CAP_KILL":    `f:2: capabilities: "CAP_KILL" is not a capability`,
		service + "rlimit files 1 1":         `f:2: rlimit: "files" is not one of`,
		service + "file relative r":          `f:2: file: "relative" is not an absolute path`,
		service + "keycodes 1 9999":          `f:2: keycodes: "9999" is not a whole number`,
		service + "group log nonesuch":       `f:2: unknown group "nonesuch"`,
	} {
		if got := parse(text).Diagnostics; len(got) != 1 || !strings.HasPrefix(got[0].String(), want) {
			t.Errorf("%q gives %q, want one that begins %q", text, got, want)
		}
	}
}

func TestABadIdentityNeverLeavesAServiceAsRoot(t *testing.T) {
	for _, line := range []string{"user nonesuch", "user", "user a b", "user 4294967295", "user 12junk", "group nonesuch", `user "system`} {
		if s := parse("service s /s\n" + line).Services[0]; s.Fault == "" {
			t.Errorf("after %q, the service may start", line)
		}
	}
}

func TestSectionsSurviveTheirBadLines(t *testing.T) {
	file := parse("on a &&\n bogus\n rm 1\n import /old\n rm 2\non b c\n rm 3\non empty\non property:x=y=z && d\n rm 4")
	var got []string
	for _, action := range file.Actions {
		for _, command := range action.Commands {
			got = append(got, action.Trigger.String()+": "+command.String())
		}
	}
	if want := []string{"a: rm 1", "a: rm 2", "d && property:x=y=z: rm 4"}; !slices.Equal(got, want) || len(file.Actions) != 2 {
		t.Errorf("got %q, want %q", got, want)
	}
	if want := (Counts{Actions: 4, Imports: 1}); file.Counts != want {
		t.Errorf("counts are %+v, want %+v", file.Counts, want)
	}
}

func TestBadCommandArguments(t *testing.T) {
	for line, want := range map[string]string{
		"chmod rw /a":                    "not an octal mode",
		"chown nonesuch /a":              "unknown user",
		"mkdir /a 0700 root root fast=1": "is not one of",
		"wait /a NaN":                    "not a number of seconds",
		"restart --soon x":               "is not --only-if-running",
		"exec - root --":                 "the program is missing",
		"exec - nonesuch -- /a":          "unknown user",
		"setprop ctl.start x":            "cannot set ctl.*",
		"setprop sys.powerctl off":       "not a power request",
		"wait_for_prop a..b 1":           "a..b",
		"loglevel 8":                     "from 0 to 7",
	} {
		if _, err := ParseCommand(strings.Fields(line), ids.Database{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", line, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("service a /b\n user root\n socket s stream 0600\n keycodes ${n}\n rlimit 1 2 3\non a && property:b=*\n exec - root -- \"x\\\n\"\n mkdir /a 1 root\nimport ${n}")
	f.Fuzz(func(t *testing.T, text string) {
		file := parse(text)
		for _, d := range file.Diagnostics {
			if d.Position.Line < 1 || d.Position.Line > strings.Count(text, "\n")+1 {
				t.Errorf("%v is outside the file", d)
			}
		}
		for _, action := range file.Actions {
			for _, command := range action.Commands {
				if op, err := ParseCommand(command.Words, ids.Database{}); op == nil && err == nil {
					t.Errorf("%v has neither a meaning nor an error", command)
				}
			}
		}
	})
}
