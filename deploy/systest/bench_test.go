package systest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The benchmark's figures mean nothing here. This only keeps it running, and its page in step.
func TestTheBenchmarkPrintsTheManualsRows(t *testing.T) {
	t.Parallel()
	needTools(t, "cc")
	needAllIDs(t)
	makeMore(t, "bench-programs")
	r := capture(t, exec.Command(filepath.Join(built, "bench/bench"), "-out", built, "-smoke", "-alone", "-rounds", "1"))
	manual, err := os.ReadFile(filepath.Join(repository, "docs/performance.md"))
	check(t, err)

	// The page's figures are of another run. Its names and targets must be the same.
	_, table, _ := strings.Cut(string(manual), "| Row | Work |")
	table, _, _ = strings.Cut("| Row | Work |"+table, "\n\n")
	var want []string
	for i, line := range lines(table) {
		if cells := strings.Split(line, "|"); i >= 2 {
			cells[3], cells[4], cells[5], cells[7] = "…", "…", "…", "…"
			line = strings.Join(cells, "|")
		}
		want = append(want, line)
	}
	r.expect(t, 0, strings.Join(want, "\n"))

	var unmeasured []string
	for _, line := range lines(r.stdout) {
		if strings.Contains(line, "not measured") {
			unmeasured = append(unmeasured, strings.Split(line, "`")[1])
		}
	}
	if got, needKernel := strings.Join(unmeasured, " "), "coldboot shortage shortage-oom idle"; got != needKernel {
		t.Errorf("the rows without a figure are %q, want %q", got, needKernel)
	}
}
