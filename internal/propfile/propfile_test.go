package propfile

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/textfile"
)

// load returns a line for each report, and then one for each assignment.
func load(files map[string]string) (lines []string) {
	loader := Loader{
		Read: func(path string) (string, error) {
			if text, ok := files[path]; ok {
				return textfile.Decode([]byte(text))
			}
			return "", &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
		},
		Lookup: func(name string) string { return map[string]string{"sku": "eu"}[name] },
		Report: func(err error) { lines = append(lines, err.Error()) },
	}
	for _, a := range loader.Load("/a") {
		lines = append(lines, fmt.Sprintf("%s:%d %s%s[%s]", a.Path, a.Line, a.Name, map[bool]string{true: "?"}[a.Default], a.Value))
	}
	return lines
}

func TestLoad(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  []string
	}{
		"absent": {},
		"syntax": {
			map[string]string{"/a": " # c\n a = \"b\" = ${c} # d \ne=\nf ?= g\nimport = 1\nimportant\n"},
			[]string{`/a:6: "important" has no =; write NAME=VALUE`, `/a:2 a["b" = ${c} # d]`, "/a:3 e[]", "/a:4 f?[g]", "/a:5 import[1]"},
		},
		"imports are read in place": {
			map[string]string{"/a": "x=1\nimport /${sku}\nx=3", "/eu": "x=2"},
			[]string{"/a:1 x[1]", "/eu:1 x[2]", "/a:3 x[3]"},
		},
		"filters": {
			map[string]string{"/a": "import /b ro.*\nimport /c x", "/b": "ro.x=1\nrox=2\nimport /c", "/c": "x=3\nxy=4"},
			[]string{"/b:3: a file that is imported with a filter cannot import another", "/b:1 ro.x[1]", "/c:1 x[3]"},
		},
		"bad imports": {
			map[string]string{"/a": "import\nimport /gone\nimport /b\nx=1", "/b": "import /./a"},
			[]string{"/a:1: write import PATH [FILTER]", "/a:2: open /gone: file does not exist", "/b:1: /a imports itself", "/a:4 x[1]"},
		},
	} {
		if diff := cmp.Diff(c.want, load(c.files)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestSavedAnyWay(t *testing.T) {
	for name, text := range map[string]string{
		"CRLF":             "a=1\r\nb=\xc3\xa9\r\n",
		"byte-order mark":  "\xef\xbb\xbfa=1\nb=\xc3\xa9\n",
		"no final newline": "a=1\nb=\xc3\xa9",
		"spaces":           "\ta = 1 \nb\t=\t\xc3\xa9\n",
		"UTF-16":           "\xff\xfea\x00=\x001\x00\r\x00\n\x00b\x00=\x00\xe9\x00",
	} {
		if diff := cmp.Diff([]string{"/a:1 a[1]", "/a:2 b[é]"}, load(map[string]string{"/a": text})); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestImportLimit(t *testing.T) {
	for _, n := range []int{MaxImports - 1, MaxImports, MaxImports + 1} {
		lines := load(map[string]string{"/a": strings.Repeat("import /b\n", n), "/b": "x=1"})
		if len(lines) != n || strings.Contains(lines[0], "more than 256 imports") != (n > MaxImports) {
			t.Errorf("%d imports gave %d lines, from %q", n, len(lines), lines[0])
		}
	}
}

// FuzzLoad checks that no line can take another with it.
func FuzzLoad(f *testing.F) {
	f.Add("a=1\nimport /b x*", "import /a\nx?=${")
	f.Fuzz(func(t *testing.T, a, b string) {
		lines := load(map[string]string{"/a": "# UTF-8\n" + a + "\nlast=1\n", "/b": b})
		if !strings.HasSuffix(lines[len(lines)-1], " last[1]") {
			t.Errorf("the last line was lost: %q", lines)
		}
	})
}
