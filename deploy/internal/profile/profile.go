// Package profile reads the files that say what a device is made of.
package profile

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/proto/sysprop"
)

//go:embed *.profile
var shipped embed.FS

// Default is the profile of a device that names none.
const Default = "container"

// Property is a value that the device boots with.
type Property struct{ Name, Value string }

// Profile is a choice of daemons, overlays and properties.
type Profile struct {
	Daemons []layout.Daemon
	// Overlays are folders of the host, in the order in which they are copied.
	Overlays []string
	// Properties are in order, and a later value wins.
	Properties []Property
}

// With adds daemons.
func (p *Profile) With(names []string) error {
	for _, name := range names {
		d, err := parseDaemon(name)
		if err != nil {
			return err
		}
		if slices.Contains(layout.OptionalDaemons, d) && !slices.Contains(p.Daemons, d) {
			p.Daemons = append(p.Daemons, d)
		}
	}
	return nil
}

// Without removes daemons.
func (p *Profile) Without(names []string) error {
	for _, name := range names {
		d, err := parseDaemon(name)
		if err != nil {
			return err
		}
		if slices.Contains(layout.CoreDaemons, d) {
			return fmt.Errorf("every device needs %s", d)
		}
		p.Daemons = slices.DeleteFunc(p.Daemons, func(other layout.Daemon) bool { return other == d })
	}
	return nil
}

func parseDaemon(name string) (layout.Daemon, error) {
	if d := layout.Daemon(strings.TrimSpace(name)); slices.Contains(layout.OptionalDaemons, d) || slices.Contains(layout.CoreDaemons, d) {
		return d, nil
	}
	return "", fmt.Errorf("no daemon is named %q; the optional ones are %s", name, strings.Trim(fmt.Sprint(layout.OptionalDaemons), "[]"))
}

// Load reads a profile that ships with initkit, or else the file of that name.
func Load(name string) (Profile, error) {
	var l loader
	err := l.load(name, ".")
	return l.Profile, err
}

type loader struct {
	Profile
	open []os.FileInfo // The chain of imports that led here.
}

// load reads a profile, whose path may be relative to dir.
func (l *loader) load(name, dir string) error {
	if data, err := shipped.ReadFile(name + ".profile"); err == nil {
		return l.parse(name, string(data))
	}
	path := within(dir, name)
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no profile %s; name minimal, container, device or a file", path)
	case err != nil:
		return err
	case slices.ContainsFunc(l.open, func(other os.FileInfo) bool { return os.SameFile(info, other) }):
		return fmt.Errorf("import cycle: %s is still being loaded", path)
	}
	// Not devicefs: this file is the builder's own, and may well be a link or writable by a group.
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, textfile.MaxSize+1)) // A device or a pipe may have no end.
	if err != nil {
		return err
	}
	if len(data) > textfile.MaxSize {
		return fmt.Errorf("%s is too large to be a profile", path)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	l.open = append(l.open, info)
	defer func() { l.open = l.open[:len(l.open)-1] }()
	return l.parse(path, text)
}

func within(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func (l *loader) parse(path, text string) error {
	for s := range rc.Statements(text) {
		err := s.Err()
		if err == nil {
			err = l.statement(s.Words[0], s.Words[1:], filepath.Dir(path))
		}
		if err != nil {
			return &textfile.LineError{Path: path, Line: s.Line, Err: err}
		}
	}
	return nil
}

func (l *loader) statement(keyword string, args []string, dir string) error {
	switch {
	case keyword == "import" && len(args) == 1:
		return l.load(args[0], dir)
	case keyword == "daemon" && len(args) > 0:
		return l.With(args)
	case keyword == "overlay" && len(args) == 1:
		l.Overlays = append(l.Overlays, within(dir, args[0]))
		return nil
	case keyword == "property" && len(args) == 2:
		l.Properties = append(l.Properties, Property{args[0], args[1]})
		if args[1] != strings.TrimSpace(args[1]) || strings.ContainsAny(args[1], "\r\n") {
			return errors.New("a .prop file cannot hold a value with a line break, or with spaces at its ends")
		}
		return checkProperty(args[0], args[1])
	}
	return fmt.Errorf("%.60q with %d arguments is not one of: import PROFILE, daemon NAME..., overlay DIR, property NAME VALUE", keyword, len(args))
}

// fromKernel are the properties that are settled before any file is read, and the arguments that give them.
var fromKernel = map[string]string{
	"ro.bootmode": "mode", "ro.baseband": "baseband", "ro.bootloader": "bootloader", "ro.hardware": "hardware", "ro.revision": "revision",
}

func checkProperty(name, value string) error {
	if argument := fromKernel[name]; argument != "" {
		return fmt.Errorf("no file can set %s; set ro.boot.%s on the kernel command line, as androidboot.%[2]s=VALUE", name, argument)
	}
	if strings.HasPrefix(name, "ctl.") || name == "sys.powerctl" {
		return fmt.Errorf("%s is a request, which no file can make", name)
	}
	return sysprop.Validate(name, value)
}
