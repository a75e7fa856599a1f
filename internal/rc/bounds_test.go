package rc

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/textfile"
)

func numbered(count int, line func(n int) string) string {
	var text strings.Builder
	for n := range count {
		text.WriteString(line(n) + "\n")
	}
	return text.String()
}

func TestALongLineIsLeftOutAlone(t *testing.T) {
	const command = "write /a "
	fits := command + strings.Repeat("x", textfile.MaxLine-len(command))
	folded := command + strings.Repeat(strings.Repeat("x", 1023)+"\\\n", textfile.MaxLine/1024) + "x"
	file := parse("on a\n" + fits + "\n" + fits + "x\n" + folded + "\nrm /last\n#" + fits)
	if got := file.Actions[0].Commands; len(got) != 2 || got[0].Position.Line != 2 || got[1].Words[1] != "/last" {
		t.Errorf("%d commands are kept", len(got))
	}
	if d := file.Diagnostics; len(d) != 2 || d[0].String() != "f:3: the line is longer than the limit of 262144 bytes" || d[1].Code != CodeLimit {
		t.Errorf("got %.200v", d)
	}
}

// Without a bound, each line would cost a search: for a hint, or for a closing quote.
func TestJunkIsReportedUpToALimitAndTheRestIsUsed(t *testing.T) {
	for _, line := range []string{"bogus\n", `rm \""` + "\n"} {
		file := parse("on a\n" + strings.Repeat(line, 100_000) + "rm /last")
		if d := file.Diagnostics; len(d) != textfile.MaxMistakes+1 || d[textfile.MaxMistakes].Code != CodeLimit {
			t.Errorf("%q: %d diagnostics", line, len(d))
		}
		if got := file.Actions[0].Commands; len(got) != 1 || got[0].Words[1] != "/last" {
			t.Errorf("%q: %d commands are kept", line, len(got))
		}
	}
}

func TestAServiceWithTooManyOptionsDoesNotStart(t *testing.T) {
	service := "service s /s\n" + strings.Repeat("oneshot\n", maxOptions)
	file := parse(service + service + "user system\nuser system\nservice t /t")
	if s := file.Services; len(s) != 3 || s[0].Fault != "" || s[1].Fault == "" || len(file.Diagnostics) != 1 || file.Diagnostics[0].Code != CodeLimit {
		t.Errorf("got %v", file.Diagnostics)
	}
}

func TestServicesAreBounded(t *testing.T) {
	// They form one cycle, which is the most work for the check of their order.
	text := numbered(MaxServices+2, func(n int) string { return fmt.Sprintf("service s%d /s\n after s%d", n, (n+1)%MaxServices) })
	config := Load(devicefs.Dir(tree(t, map[string]string{rootFile: text})), withProperties(nil))
	want := []string{
		"/init.rc:32769: there are more services than the limit of 16384; s16384 and those after it are left out",
		"/init.rc:1: service s0 will not start: it waits for itself, in a cycle of 16384 services",
	}
	if d := config.Diagnostics; len(config.Services) != MaxServices || d[0].String() != want[0] || d[1].String() != want[1] {
		t.Errorf("%d services, and %v", len(config.Services), d[:2])
	}
}

func TestOnlyARegularFileOfBoundedSizeIsLoaded(t *testing.T) {
	root := tree(t, map[string]string{"/full": "#", "/large": "#"})
	must.Do(os.Truncate(root+"/full", textfile.MaxSize))
	must.Do(os.Truncate(root+"/large", 1<<40))
	must.Do(syscall.Mkfifo(root+"/fifo", 0o600))
	must.Do(os.WriteFile(root+"/init.rc", []byte(strings.ReplaceAll("import @/full\nimport @/large\nimport @/fifo\nimport /dev/zero", "@", root)), 0o644))
	first := root + "/init.rc"
	expectLoad(t, Load(devicefs.Host, withProperties(map[string]string{"ro.boot.init_rc": first})), first+" "+root+"/full",
		first+":2: cannot load "+root+"/large: it is larger than the limit of 4194304 bytes",
		first+":3: cannot load "+root+"/fifo: it is not a regular file",
		first+":4: cannot load /dev/zero: it is not a regular file")
}

func TestAllFilesTogetherAreBounded(t *testing.T) {
	root := devicefs.Dir(tree(t, map[string]string{"/a": "#", "/b": "#"}))
	l := newLoader(root, withProperties(nil), Config{})
	l.size = maxText - 1
	l.loadLate([]Import{{Position{"f", 1}, "/a"}, {Position{"f", 2}, "/b"}})
	expectLoad(t, &l.Config, "/a",
		"f:2: cannot load /b: the files together are larger than the limit of 67108864 bytes")
}

func TestLoopsAgreeWithASearchFromEachService(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var config Config
		config.Add(Source{"f", numbered(8, func(n int) string {
			return fmt.Sprintf("service s%d /s\n after s%d s%d", n, random.IntN(12), random.IntN(16))
		})}, withProperties(nil))
		config.CheckOrder()
		for _, s := range config.Services {
			reported := slices.ContainsFunc(config.Diagnostics, func(d Diagnostic) bool { return d.Position == s.Position && d.Severity == Error })
			if found := reaches(&config, s.Name, s.Name, map[ServiceName]bool{}); reported != found {
				t.Fatalf("%s: reported is %v, and the search says %v, in:\n%s", s.Name, reported, found, config.Sources[0].Text)
			}
		}
	}
}

// reaches reports whether one service waits for another, by the plainest search.
func reaches(c *Config, from, to ServiceName, seen map[ServiceName]bool) bool {
	if seen[from] || c.byName[from] == nil {
		return false
	}
	seen[from] = true
	return slices.ContainsFunc(c.byName[from].Needs(), func(need ServiceName) bool { return need == to || reaches(c, need, to, seen) })
}
