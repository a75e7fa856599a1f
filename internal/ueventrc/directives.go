package ueventrc

import (
	"errors"
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/rc"
)

// place is where a directive stands with regard to sections.
type place int

const (
	anywhere place = iota // It closes an open section.
	header
	inSection
)

type directive struct {
	word, usage string
	least, most int
	place       place
	// apply gets all of the line's words.
	apply func(p *parser, words []string) error
}

var directives = [...]directive{
	{"/dev/", "PATTERN MODE USER GROUP [no_fnm_pathname]", 3, 4, anywhere, (*parser).devRule},
	{MTDPrefix, "NAME MODE USER GROUP", 3, 3, anywhere, (*parser).devRule},
	{"/sys/", "PATTERN ATTRIBUTE MODE USER GROUP [no_fnm_pathname]", 4, 5, anywhere, (*parser).sysRule},
	{"subsystem", " NAME", 1, 1, header, func(p *parser, words []string) error { return p.open(p.Subsystems, words) }},
	{"driver", " NAME", 1, 1, header, func(p *parser, words []string) error { return p.open(p.Drivers, words) }},
	{"devname", " uevent_devname|uevent_devpath|sys_name", 1, 1, inSection, (*parser).devName},
	{"dirname", " DIR", 1, 1, inSection, (*parser).dirName},
	{"firmware_directories", " DIR...", 1, math.MaxInt, anywhere, (*parser).firmwareDirs},
	{"external_firmware_handler", " DEVPATH USER [GROUP] PROGRAM", 3, 4, anywhere, (*parser).firmwareHandler},
	{"modalias_handling", " enabled|disabled", 1, 1, anywhere, func(p *parser, words []string) error { return setSwitch(&p.Modalias, words[1]) }},
	{"uevent_socket_rcvbuf_size", " SIZE", 1, 1, anywhere, (*parser).bufferSize},
	{"import", " PATH", 1, 1, anywhere, (*parser).addImport},
	// These two tune SELinux labelling, which ueventd does not do.
	{"parallel_restorecon", " enabled|disabled", 1, 1, anywhere, func(_ *parser, words []string) error { return setSwitch(new(bool), words[1]) }},
	{"parallel_restorecon_dir", " DIR", 1, 1, anywhere, func(*parser, []string) error { return nil }},
}

// rule reads MODE USER GROUP [no_fnm_pathname].
func (p *parser) rule(pattern string, args []string) (r DevRule, err error) {
	r = DevRule{Origin: p.at.String(), Pattern: Pattern{pattern, len(args) > 3}}
	if r.Mode, err = rc.ParseMode(args[0]); err != nil {
		return r, err
	}
	if r.User, err = p.env.IDs.User(args[1]); err != nil {
		return r, err
	}
	if r.Group, err = p.env.IDs.Group(args[2]); err != nil {
		return r, err
	}
	if len(args) > 3 && args[3] != "no_fnm_pathname" {
		return r, fmt.Errorf("only no_fnm_pathname may follow the group, not %q", args[3])
	}
	return r, nil
}

func (p *parser) devRule(words []string) error {
	r, err := p.rule(words[0], words[1:])
	if err == nil {
		p.DevRules = append(p.DevRules, r)
	}
	return err
}

func (p *parser) sysRule(words []string) error {
	r, err := p.rule(words[0], words[2:])
	if err == nil {
		p.SysRules = append(p.SysRules, SysRule{r, words[1]})
	}
	return err
}

func (p *parser) open(sections map[string]*Section, words []string) error {
	if first := sections[words[1]]; first != nil {
		return repeatError{words[0] + " " + words[1], first.Position}
	}
	sections[words[1]] = p.section
	return nil
}

func (p *parser) devName(words []string) error {
	switch source := NameSource(words[1]); source {
	case FromDevName, FromDevPath, FromSysName:
		p.section.Name = source
		return nil
	}
	return fmt.Errorf("%q is not one of: %s %s %s", words[1], FromDevName, FromDevPath, FromSysName)
}

func (p *parser) dirName(words []string) error {
	dir := path.Clean(words[1])
	if !strings.HasPrefix(dir+"/", "/dev/") {
		return fmt.Errorf("%q is not /dev or a folder in it", words[1])
	}
	p.section.Dir = dir
	return nil
}

func (p *parser) firmwareDirs(words []string) error {
	for _, dir := range words[1:] {
		p.FirmwareDirs = append(p.FirmwareDirs, path.Join("/", dir))
	}
	return nil
}

func (p *parser) firmwareHandler(words []string) (err error) {
	h := FirmwareHandler{Position: p.at, DevPath: Pattern{words[1], true}}
	if first, again := p.handled[h.DevPath]; again {
		return repeatError{"the handler for " + words[1], first}
	}
	if h.Program.User, err = p.env.IDs.User(words[2]); err != nil {
		return err
	}
	if len(words) == 5 {
		if h.Program.Group, err = p.env.IDs.Group(words[3]); err != nil {
			return err
		}
	}
	if h.Program.Command = strings.Fields(words[len(words)-1]); len(h.Program.Command) == 0 {
		return errors.New("the program is empty")
	}
	p.FirmwareHandlers, p.handled[h.DevPath] = append(p.FirmwareHandlers, h), p.at
	return nil
}

func setSwitch(on *bool, word string) error {
	if word != "enabled" && word != "disabled" {
		return fmt.Errorf("%q is not one of: enabled disabled", word)
	}
	*on = word == "enabled"
	return nil
}

func (p *parser) bufferSize(words []string) error {
	const most = 1 << 30 // The kernel doubles it, and keeps it in an int.
	digits, shift := strings.ToLower(words[1]), 0
	for i, suffix := range []string{"b", "k", "m", "g"} {
		if rest, ok := strings.CutSuffix(digits, suffix); ok {
			digits, shift = rest, 10*i
			break
		}
	}
	n, err := strconv.ParseUint(digits, 10, 31)
	if hex, ok := strings.CutPrefix(strings.ToLower(words[1]), "0x"); ok {
		n, err = strconv.ParseUint(hex, 16, 31)
		shift = 0
	}
	if err != nil || n<<shift > most {
		return fmt.Errorf("%q is not a size of up to 1G, such as 512K or 16M", words[1])
	}
	p.BufferSize = int(n << shift)
	return nil
}

func (p *parser) addImport(words []string) error {
	file, err := expand.Word(words[1], p.env.Property)
	if err == nil {
		p.imports = append(p.imports, rc.Import{Position: p.at, Path: file})
	}
	return err
}
