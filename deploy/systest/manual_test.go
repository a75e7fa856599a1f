package systest

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/deploy/systest/manual"
	"github.com/initkit/initkit/internal/rc"
)

func readManual(t *testing.T, root string) []manual.Page {
	t.Helper()
	pages, err := manual.ReadAll(root)
	check(t, err)
	return pages
}

func forEachPage(t *testing.T, test func(t *testing.T, page string, plan manual.Plan)) {
	t.Helper()
	for _, page := range readManual(t, repository) {
		t.Run(filepath.Base(page.Path), func(t *testing.T) {
			t.Parallel()
			plan, err := page.Plan()
			check(t, err)
			test(t, page.Path, plan)
		})
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	check(t, manual.CheckLinks(readManual(t, repository)))
}

func TestTheManualsRCFilesParse(t *testing.T) {
	t.Parallel()
	env := rc.Environment{Property: func(string) string { return "value" }}
	for _, page := range readManual(t, repository) {
		for _, b := range page.Blocks {
			if b.Language != manual.RC || b.NoRun {
				continue
			}
			mistakes := rc.Parse(page.Path, strings.Repeat("\n", b.Line-1)+b.Text, env).Diagnostics
			if b.Fails != (len(mistakes) > 0) {
				t.Errorf("%s:%d: marked as failing: %t; the parser says: %v", page.Path, b.Line, b.Fails, mistakes)
			}
		}
	}
}

// readersFolder has what the pages take from a checkout in which make has run.
func readersFolder(t *testing.T) string {
	t.Helper()
	dir := publicDir(t)
	check(t, os.CopyFS(dir+"/deploy/example", os.DirFS("../example")))
	check(t, os.Mkdir(dir+"/out", 0o755))
	check(t, os.Symlink(built+"/bin", dir+"/out/bin"))
	check(t, tool(dir, nil, "chmod", "-R", "a+rX", "."))
	return dir
}

// hostScript gives the probe to each device that the steps boot, and keeps its console out of their output.
// The time limit only turns a hang into a failure.
func hostScript(steps []*manual.Step) string {
	return `set +e; exec 3>&2
		initkit() {
			if [ "$1" = run ]; then shift; command initkit run --timeout 3m --overlay ` + built + `/probe "$@" 2>&3; else command initkit "$@"; fi
		}
		` + manual.Script(steps)
}

func (r result) judge(t *testing.T, page string, steps []*manual.Step) {
	t.Helper()
	if err := manual.Judge(page, steps, r.stdout); err != nil {
		t.Errorf("%v\nstderr:\n%s", err, r.stderr)
	}
}

func TestTheManualsExamplesRun(t *testing.T) {
	t.Parallel()
	forEachPage(t, func(t *testing.T, page string, plan manual.Plan) {
		t.Helper()
		if steps := slices.DeleteFunc(plan.Host, func(s *manual.Step) bool { return s.VM }); len(steps) > 0 {
			onHost(t, readersFolder(t), hostScript(steps)).judge(t, page, steps)
		}
		if len(plan.Device) > 0 {
			needAllIDs(t)
			script := manual.Script(plan.Device)
			d := device{files: plan.Files, grpcurl: strings.Contains(script, "grpcurl"), flags: []string{"--profile", "device", "--overlay", "../example"}}
			capture(t, d.command(t, "sh", "-c", script)).judge(t, page, plan.Device)
		}
	})
}

// These run as the caller, since the kernel may be where no other user can read it.
func TestVMManualExamplesRun(t *testing.T) {
	t.Parallel()
	file, modules := kernel(t)
	forEachPage(t, func(t *testing.T, page string, plan manual.Plan) {
		t.Helper()
		if !slices.ContainsFunc(plan.Host, func(s *manual.Step) bool { return s.VM }) {
			return
		}
		steps := slices.DeleteFunc(plan.Host, func(s *manual.Step) bool { return !s.VM && s.File == "" })
		cmd := exec.CommandContext(t.Context(), "sh", "-c", hostScript(steps))
		cmd.Dir, cmd.Env = readersFolder(t), append(os.Environ(), "PATH="+built+"/bin:"+os.Getenv("PATH"))
		check(t, os.Mkdir(cmd.Dir+"/out/kernel", 0o755))
		check(t, os.Symlink(file, cmd.Dir+"/out/kernel/vmlinuz"))
		check(t, os.Symlink(modules, cmd.Dir+"/out/kernel/modules"))
		capture(t, cmd).judge(t, page, steps)
	})
}
