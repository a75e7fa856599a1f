// Package kmod finds and loads kernel modules. It reads the text tables that
// depmod writes, and the additions of both Android and kmod.
package kmod

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/extprog"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/textfile"
)

const maxTableSize = 16 << 20

// Name is a module's name as the kernel spells it, with _ for each -.
type Name string

// NameOf returns the name of the module that a word or a file's path stands for.
func NameOf(word string) Name {
	base := word[strings.LastIndexByte(word, '/')+1:]
	for _, compression := range []string{".gz", ".xz", ".zst"} {
		base = strings.TrimSuffix(base, compression)
	}
	return Name(strings.ReplaceAll(strings.TrimSuffix(base, ".ko"), "-", "_"))
}

// file is a line of modules.dep.
type file struct{ dir, path, needs string }

// settings is what the tables and the command line say about one module.
type settings struct {
	options   []string
	program   *extprog.Program // Prints more options.
	pre, post []string
	// blockedBy names the blocklist that bars the module by any route, and unaliasedBy what
	// bars it only as the answer to an alias. No flag overrules installedBy.
	blockedBy, unaliasedBy, installedBy string
}

// Tables describes the modules of one kernel. Once it is set up, it is safe for concurrent use.
type Tables struct {
	// Problems holds the files and lines that were left out.
	Problems []error

	root     string // What an absolute path in a table starts from.
	dirs     []string
	onDevice bool // Root acts on the tables, so other users must not be able to write them.
	files    map[Name]file
	builtin  map[Name]bool
	// aliases are the modules' own, and configured those of modprobe.d.
	aliases, configured aliases
	settings            map[Name]settings
}

// Read reads the tables in the folders. Of two modules with one name, the later
// wins. Any table may be absent.
func Read(dirs ...string) *Tables { return read("/", dirs, false) }

func read(root string, dirs []string, onDevice bool) *Tables {
	t := &Tables{
		root: root, dirs: dirs, onDevice: onDevice,
		files: map[Name]file{}, builtin: map[Name]bool{}, aliases: aliases{}, configured: aliases{}, settings: map[Name]settings{},
	}
	for _, dir := range dirs {
		t.eachLine(filepath.Join(dir, "modules.dep"), func(line string) error {
			path, needs, ok := strings.Cut(line, ":")
			if !ok {
				return errors.New("expected PATH: [DEPENDENCY...]")
			}
			path = strings.TrimSpace(path)
			t.files[NameOf(path)] = file{dir, path, needs}
			return nil
		})
		t.eachLine(filepath.Join(dir, "modules.builtin"), func(line string) error {
			t.builtin[NameOf(line)] = true
			return nil
		})
		for _, table := range []string{"alias", "softdep", "options", "blocklist", "blacklist"} {
			t.readDirectives(filepath.Join(dir, "modules."+table), t.aliases)
		}
	}
	return t
}

func (t *Tables) eachLine(path string, parse func(line string) error) {
	text, err := readTable(path)
	if err == nil && t.onDevice {
		err = checkWriters(path)
	}
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			t.Problems = append(t.Problems, err)
		}
		return
	}
	var whole string
	var number int
	finish := func() {
		if err := parse(whole); err != nil {
			t.Problems = append(t.Problems, &textfile.LineError{Path: path, Line: number, Err: err})
		}
		whole = ""
	}
	for n, line := range textfile.Lines(text) {
		start, continued := strings.CutSuffix(line, `\`)
		if whole, number = whole+start, n; continued {
			whole += " "
		} else {
			finish()
		}
	}
	if whole != "" {
		finish()
	}
}

func readTable(path string) (_ string, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("cannot read %s: %w", path, err)
		}
	}()
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return "", errors.Unwrap(err)
	case info.Mode()&fs.ModeCharDevice != 0:
		return "", nil // A link to /dev/null is how a file of modprobe.d is masked.
	case !info.Mode().IsRegular() || info.Size() > maxTableSize:
		return "", fmt.Errorf("it is not a regular file of at most %d bytes", maxTableSize)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	return textfile.Decode(data)
}

func (t *Tables) readDirectives(path string, aliases aliases) {
	t.eachLine(path, func(line string) error {
		words := strings.Fields(line)
		if len(words) < 2 {
			return fmt.Errorf("%.60q needs a module's name after it", line)
		}
		keyword, args := words[0], words[2:]
		if keyword == "alias" {
			return aliases.add(words[1], args)
		}
		name := NameOf(words[1])
		s := t.settings[name]
		switch keyword {
		case "options":
			s.options = append(s.options, args...)
		case "dyn_options":
			if len(args) < 2 {
				return errors.New("expected dyn_options MODULE USER PROGRAM [ARG...]")
			}
			user, err := ids.Load(devicefs.Dir(t.root)).User(args[0])
			if err != nil {
				return err
			}
			s.program = &extprog.Program{User: user, Command: strings.Fields(strings.Trim(strings.Join(args[1:], " "), `"`))}
			if len(s.program.Command) == 0 {
				return errors.New("the program is empty")
			}
		case "softdep":
			s.addSoft(args)
		case "blocklist":
			s.blockedBy = path
		case "blacklist":
			// In Android's own table it is the older word for blocklist.
			if s.unaliasedBy = path; filepath.Base(path) == "modules.blacklist" {
				s.blockedBy = path
			}
		case "install":
			s.installedBy = "an install line in " + path + ", whose command is never run"
		case "remove", "weakdep": // Neither has a part in loading.
		default:
			return fmt.Errorf("unknown keyword %.60q", keyword)
		}
		t.settings[name] = s
		return nil
	})
}

// addSoft skips words before the first marker, as kmod does: some drivers have them.
func (s *settings) addSoft(args []string) {
	list := new([]string)
	for _, word := range args {
		switch word {
		case "pre:":
			list = &s.pre
		case "post:":
			list = &s.post
		default:
			*list = append(*list, word)
		}
	}
}
