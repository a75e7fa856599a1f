package reaper

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// PID 1 stays in memory for as long as the device runs, and net alone adds a twentieth to it.
func TestPID1LinksNoNetworking(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps").Output()
	packages := strings.Fields(string(out))
	if err != nil || !slices.Contains(packages, "os") {
		t.Fatalf("go list: %v; it printed %q", err, out)
	}
	if slices.Contains(packages, "net") {
		t.Error("it links net")
	}
}
