package toolbox

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/store"
	"github.com/initkit/initkit/propd/internal/testdevice"
	"github.com/initkit/initkit/proto/sysprop"
)

// outcome holds what stdout begins with, what stderr contains, and the status.
type outcome struct {
	stdout, stderr string
	status         int
}

func (want outcome) check(t *testing.T, dir string, tool func(tools, []string) int, args ...string) {
	t.Helper()
	var stdout, stderr strings.Builder
	status := tool(tools{dir, dir + "/no-socket", &stdout, &stderr}, args)
	if status != want.status || !strings.HasPrefix(stdout.String(), want.stdout) || !strings.Contains(stderr.String(), want.stderr) ||
		(stdout.Len() == 0) != (want.stdout == "") || (stderr.Len() == 0) != (want.stderr == "") {
		t.Errorf("%q: status %d, stdout %q, stderr %q; want %+v", args, status, &stdout, &stderr, want)
	}
}

func TestGetprop(t *testing.T) {
	device := testdevice.New(t, testdevice.Files{
		"/default.prop":           "a=1\nB=x]\ty\nempty=",
		"/plat_property_contexts": "a u:object_r:a:s0 prefix int",
	})
	must.Get(store.Open(device.Device))
	dir := device.Path(sysprop.Dir)
	for args, want := range map[string]outcome{
		"":           {stdout: "[B]: [x]\ty]\n[a]: [1]\n[empty]: []\n[ro."},
		"a":          {stdout: "1\n"},
		"a 2":        {stdout: "1\n"},
		"-- a":       {stdout: "1\n"},
		"unset":      {stdout: "\n"},
		"unset -1":   {stdout: "-1\n"},
		"empty 2":    {stdout: "2\n"},
		"-T":         {stdout: "[B]: [string]\n[a]: [int]\n"},
		"-Z a.unset": {stdout: "u:object_r:a:s0\n"},
		"--help":     {stdout: "usage: getprop"},
		"-TZ":        {stderr: "only one", status: 255},
		"-Z -T a":    {stderr: "only one", status: 255},
		"-x":         {stderr: `unknown option "-x"`, status: 255},
		"a b c":      {stderr: "too many", status: 255},
	} {
		want.check(t, dir, tools.getprop, strings.Fields(args)...)
	}
	outcome{stderr: "property_info", status: 255}.check(t, dir+"/u:object_r:a:s0", tools.getprop, "-Z")
	outcome{stderr: "propd has not run", status: 255}.check(t, dir+"/absent", tools.getprop, "a")
}

func TestSetpropWithoutAServer(t *testing.T) {
	for args, want := range map[string]outcome{
		"a":                            {stdout: "usage: setprop", status: 1},
		"a b c":                        {stdout: "usage: setprop", status: 1},
		"a..b 1":                       {stderr: "doubled dot", status: 1},
		"a \xff":                       {stderr: "not UTF-8", status: 1},
		"a " + strings.Repeat("x", 92): {stderr: "too long", status: 1},
		"a -1":                         {stderr: "Failed to set property 'a' to '-1'.\nconnect to", status: 1},
	} {
		want.check(t, t.TempDir(), tools.setprop, strings.Fields(args)...)
	}
}

func TestLinksNeitherGRPCNorProtobuf(t *testing.T) {
	packages := strings.Fields(string(must.Get(exec.Command("go", "list", "-deps").Output())))
	for _, name := range packages {
		if name == "net" || strings.HasPrefix(name, "google.golang.org/") {
			t.Errorf("it links %s", name)
		}
	}
	if len(packages) == 0 {
		t.Error("go list found no packages")
	}
}
