package check

import (
	"debug/elf"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/must"
)

// files maps paths to contents. One that begins with #! is executable, and one with -> is a symlink.
type files map[string]string

// staticProgram is an ELF file that needs nothing.
var staticProgram = must.Get(binary.Append(nil, binary.LittleEndian, elf.Header64{
	Ident: [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)}, Version: uint32(elf.EV_CURRENT),
}))

// enter writes the files into a folder, which becomes the working directory.
func (f files) enter(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range f {
		must.Do(os.MkdirAll(filepath.Dir(name), 0o755))
		switch target, isLink := strings.CutPrefix(text, "->"); {
		case isLink:
			must.Do(os.Symlink(target, name))
		case text == program:
			must.Do(os.WriteFile(name, staticProgram, 0o755))
		case strings.HasPrefix(text, "#!"):
			must.Do(os.WriteFile(name, []byte(text), 0o755))
		default:
			must.Do(os.WriteFile(name, []byte(text), 0o644))
		}
	}
}

func folder(dir string) Device {
	return Device{Root: devicefs.Checkout(dir), Dirs: []string{dir}, Own: []string{"healthd", "setprop"}}
}

// expect takes a finding a line, as FILE:LINE SEVERITY CODE MESSAGE, in which … stands for any text.
func expect(t *testing.T, r Report, want string) {
	t.Helper()
	var got, wanted []string
	for _, f := range r.Findings {
		got = append(got, fmt.Sprintf("%s:%d %s %s %s", f.File, f.Line, f.Severity, f.Code, f.Message))
	}
	for line := range strings.Lines(strings.TrimSpace(want)) {
		line = strings.TrimSpace(line)
		pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*") + "$")
		if i := len(wanted); i < len(got) && pattern.MatchString(got[i]) {
			line = got[i]
		}
		wanted = append(wanted, line)
	}
	if diff := cmp.Diff(wanted, got); diff != "" {
		t.Errorf("findings (-want +got):\n%s", diff)
	}
}
