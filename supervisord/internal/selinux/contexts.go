package selinux

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/textfile"
)

// contextFiles are all loaded, and a later rule wins.
var contextFiles = []string{
	"/file_contexts", "/plat_file_contexts", "/system/etc/selinux/plat_file_contexts",
	"/system_ext/etc/selinux/system_ext_file_contexts", "/product/etc/selinux/product_file_contexts",
	"/vendor_file_contexts", "/vendor/etc/selinux/vendor_file_contexts", "/odm/etc/selinux/odm_file_contexts",
}

const (
	noLabel = "<<none>>"
	special = `.^$?*+|[({\`
)

var fileTypes = map[string]fs.FileMode{
	"--": 0, "-d": fs.ModeDir, "-l": fs.ModeSymlink, "-p": fs.ModeNamedPipe, "-s": fs.ModeSocket,
	"-b": fs.ModeDevice, "-c": fs.ModeDevice | fs.ModeCharDevice,
}

// rule is a line of file_contexts.
type rule struct {
	where          textfile.LineError
	pattern, label string
	typed          bool
	kind           fs.FileMode
	// prefix spares most rules their compiling.
	prefix   string
	compiled *regexp.Regexp
}

// FileContexts says which label each file should have.
type FileContexts struct {
	// rules are in the order of trying.
	rules []rule
}

// LoadFileContexts reads the files of the device at root. It returns the good rules too when some are bad.
func LoadFileContexts(root string) (*FileContexts, error) {
	var patterns, plain []rule
	var firstErr error
	for _, name := range contextFiles {
		text, err := devicefs.Dir(root).Text(path.Join("/", name))
		if !errors.Is(err, fs.ErrNotExist) {
			firstErr = cmp.Or(firstErr, err)
		}
		for number, line := range textfile.Lines(text) {
			switch r, err := parseRule(line, textfile.LineError{Path: name, Line: number}); {
			case err != nil:
				firstErr = cmp.Or(firstErr, err)
			case isPlain(r.pattern):
				plain = append(plain, r)
			default:
				patterns = append(patterns, r)
			}
		}
	}
	// A plain path wins over any pattern.
	rules := append(patterns, plain...) //nolint:gocritic // patterns is not used again.
	if len(rules) == 0 {
		return nil, cmp.Or(firstErr, fmt.Errorf("there are no rules in %s or its like", contextFiles[2]))
	}
	slices.Reverse(rules)
	return &FileContexts{rules}, firstErr
}

func parseRule(line string, where textfile.LineError) (rule, error) {
	line, _, _ = strings.Cut(strings.ReplaceAll(line, "\t", " "), " #")
	fields := strings.Fields(line)
	r := rule{where: where, pattern: fields[0], label: fields[len(fields)-1]}
	if len(fields) == 3 {
		r.kind, r.typed = fileTypes[fields[1]]
	}
	if len(fields) != 2 && !r.typed {
		return r, r.fault(errors.New("expected PATTERN [TYPE] LABEL, with a TYPE such as -- or -d"))
	}
	// The character before a special one may be optional, and an alternative may begin anyhow.
	if end := strings.IndexAny(r.pattern, special); end < 0 {
		r.prefix = r.pattern
	} else if !strings.Contains(r.pattern, "|") {
		_, last := utf8.DecodeLastRuneInString(r.pattern[:end])
		r.prefix = r.pattern[:end-last]
	}
	return r, nil
}

func (r *rule) fault(err error) error {
	r.where.Err = err
	return &r.where
}

func isPlain(pattern string) bool {
	for i := 0; i < len(pattern); i++ {
		if pattern[i] == '\\' {
			i++
		} else if strings.IndexByte(special, pattern[i]) >= 0 {
			return false
		}
	}
	return true
}

// labelOf returns "" for a file that is to be left alone.
func (c *FileContexts) labelOf(path string, mode fs.FileMode) (label string, err error) {
	for i := range c.rules {
		r := &c.rules[i]
		if r.typed && r.kind != mode.Type() || !strings.HasPrefix(path, r.prefix) {
			continue
		}
		if r.compiled == nil {
			// Alone first, since a stray parenthesis would pair with one of those around it.
			if _, err := syntax.Parse(r.pattern, syntax.Perl); err != nil {
				return "", r.fault(err)
			}
			if r.compiled, err = regexp.Compile("(?s)^(?:" + r.pattern + ")$"); err != nil {
				return "", r.fault(err)
			}
		}
		if r.compiled.MatchString(path) {
			return strings.TrimPrefix(r.label, noLabel), nil
		}
	}
	return "", nil
}
