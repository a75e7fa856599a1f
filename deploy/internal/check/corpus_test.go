package check

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/rc"
)

// corpusErrors are all real: four /sys rules without an attribute, and a service that is pasted twice.
const corpusErrors = `
	exynos9820/ueventd/ueventd.rc:217 error arguments …
	exynos9820/ueventd/ueventd.rc:218 error arguments …
	exynos9820/ueventd/ueventd.rc:219 error arguments …
	exynos9820/ueventd/ueventd.rc:260 error arguments …
	marlin/init/init.common.rc:582 error duplicate service hci_filter_root …`

func errorsOf(r Report) []Finding {
	return slices.DeleteFunc(r.Findings, func(f Finding) bool { return f.Severity != rc.Error })
}

func TestCorpus(t *testing.T) {
	t.Chdir(corpus.Path(t, "corpus"))
	r := must.Get(Files([]string{"."}, Options{}))
	if all := must.Get(filepath.Glob("*/*/*")); len(r.Files) != len(all) {
		t.Errorf("%d of %d files are checked", len(r.Files), len(all))
	}
	table := "\n" + string(must.Get(os.ReadFile("expected.tsv")))
	for _, f := range r.Files {
		if Kind(filepath.Base(filepath.Dir(f.Path))) != f.Kind {
			t.Errorf("%s is taken for %s", f.Path, f.Kind)
		}
		if row := fmt.Sprintf("\n%s\t%d\t%d\t%d\t\n", f.Path, f.Services, f.Actions, f.Imports); f.Kind == Init && !strings.Contains(table, row) {
			t.Errorf("expected.tsv lacks %q", row)
		}
		if text := string(must.Get(os.ReadFile(f.Path))); text != "" && guess("nameless", text) != f.Kind {
			t.Errorf("by its content, %s is taken for %q", f.Path, guess("nameless", text))
		}
	}
	expect(t, Report{Findings: errorsOf(r)}, corpusErrors)
}

func TestCorpusWithEachTreeAsARoot(t *testing.T) {
	t.Chdir(corpus.Path(t, "corpus"))
	var all Report
	for _, entry := range must.Get(os.ReadDir(".")) {
		if dir := entry.Name(); entry.IsDir() {
			all.Findings = append(all.Findings, errorsOf(must.Get(Tree(folder(dir), []string{dir}, Options{})))...)
		}
	}
	expect(t, all, corpusErrors)
}

// The corpus keeps its files by kind. Here they lie where a device loads them, under today's property types.
func TestCorpusLaidOutAsDevices(t *testing.T) {
	from := must.Get(filepath.Abs(corpus.Path(t, "corpus")))
	text := func(name string) string { return string(must.Get(os.ReadFile(name))) }
	all := files{}
	for _, name := range must.Get(filepath.Glob(from + "/*/*/*")) {
		base, kind, tree := filepath.Base(name), filepath.Base(filepath.Dir(name)), filepath.Base(filepath.Dir(filepath.Dir(name)))
		place := map[Kind]string{Init: "vendor/etc/init/" + base, Ueventd: "system/etc/ueventd.rc", Fstab: "vendor/etc/" + base,
			Prop: "vendor/build.prop", Contexts: "vendor_property_contexts"}[Kind(kind)]
		// These are alternatives to others, and no device has both.
		if slices.ContainsFunc([]string{"init.rc", "zygote", "recovery", "microdroid", "init.goldfish"}, func(s string) bool { return strings.Contains(base, s) }) {
			place = base
		}
		all[tree+"/"+place] += text(name)
		all[tree+"/init.rc"] += ""
		all[tree+"/plat_property_contexts"] = text(from + "/aosp-sepolicy/property_contexts/property_contexts")
	}
	all.enter(t)
	var r Report
	for _, entry := range must.Get(os.ReadDir(".")) {
		r.Findings = append(r.Findings, errorsOf(must.Get(Tree(folder(entry.Name()), nil, Options{})))...)
	}
	expect(t, r, strings.NewReplacer("/ueventd/", "/system/etc/", "/init/", "/vendor/etc/init/").Replace(corpusErrors))
}

func BenchmarkCorpus(b *testing.B) {
	dir := corpus.Path(b, "corpus")
	for b.Loop() {
		must.Get(Files([]string{dir}, Options{}))
	}
}
