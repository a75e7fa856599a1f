package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// try checks a manual of one page as the whole-system test does, and returns the complaints.
func try(t *testing.T, markdown string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "README.md"), []byte(strings.ReplaceAll(markdown, "~~~", "```")), 0o644); err != nil {
		t.Fatal(err)
	}
	pages, err := ReadAll(dir)
	if err == nil {
		err = CheckLinks(pages)
	}
	var plan Plan
	if err == nil {
		plan, err = pages[0].Plan()
	}
	if err == nil {
		// In place of a boot, this runs what follows "run --".
		cmd := exec.Command("sh", "-c", `settle() { :; }; initkit() { sh -c "settle() { :; }; $5"; }`+"\n"+Script(plan.Host))
		cmd.Dir = dir
		printed, _ := cmd.Output() // Judge sees where it ended.
		err = Judge("README.md", plan.Host, string(printed))
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

func TestASoundPagePasses(t *testing.T) {
	for _, page := range []string{
		"# A `b`, c\n# A `b`, c\n[1](#a-b-c) [2](README.md#a-b-c-1) [3](https://example.org/#x)",
		"~~~console\n$ printf 'a   b\\n\\nc\\nd\\ne f'\na b\n…\ne…\n$ echo unshown\n~~~",
		"~~~console varies\n$ echo up 1m5s, \\\n  980K\nup 9s, 1.2M\n~~~",
		"~~~console fails\n$ true\n$ echo no >&2; false\nno\n~~~",
		"~~~sh file=a/b\n#!/bin/sh\necho 'it''s'\n~~~\n<!-- $ mv a c -->\n~~~console\n$ c/b\nits\n~~~",
		"~~~console\n$ initkit run\ndevice:/ # echo in\nin\ndevice:/ # exit\n$ echo out\nout\n~~~",
		"~~~sh norun\nfalse\n~~~\n~~~text\nfalse\n~~~",
	} {
		if complaint := try(t, page); complaint != "" {
			t.Errorf("%s\n%s", page, complaint)
		}
	}
}

func TestEachKindOfMistakeIsFound(t *testing.T) {
	for page, want := range map[string]string{
		"| a |\n|---|\n| [x](gone.md) |":                            "gone.md: no such file",
		"# Here\n[x](#there)":                                       "no such heading",
		"text\n\n    true":                                          "README.md:3: an indented block",
		"~~~\ntrue\n~~~":                                            "no language",
		"~~~bash\ntrue\n~~~":                                        `no test runs "bash"`,
		"~~~sh no-run\ntrue\n~~~":                                   "unknown mark",
		"~~~console\n# true\n~~~":                                   "before any prompt",
		"~~~sh\nfalse\ntrue\n~~~":                                   "did not get to its end",
		"<!--\n$ true\n$ false\n-->":                                "exited with 1",
		"~~~console fails\n$ true\n~~~":                             "all of it succeeded",
		"~~~console\n$ true\n$ echo 1\n2\n~~~":                      "README.md:3: echo 1\ndiffers",
		"~~~console\n$ echo a; echo b\na\n~~~":                      "differs",
		"~~~console varies\n$ echo 1 apple\n2 pears\n~~~":           "differs",
		"~~~console\n$ initkit run\ndevice:/ # echo in\nout\n~~~\n": "README.md:3: echo in\ndiffers",
	} {
		if complaint := try(t, page); !strings.Contains(complaint, want) {
			t.Errorf("%s\ngot %q, want %q", page, complaint, want)
		}
	}
}
