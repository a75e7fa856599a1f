package check

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
)

func (c *checker) parseFstab(f *file) {
	table := fstab.Parse(f.name, f.text)
	for _, p := range table.Problems {
		d := rc.Diagnose(rc.Position{File: f.name, Line: p.Entry.Line}, rc.CodeSyntax, cmp.Or(p.Err, errors.New(p.Message)))
		d.Message = p.Message
		least := named
		switch {
		case p.UnknownFlag != "":
			d.Code = codeUnknownFlag
			d.Message += c.flagHint(p.UnknownFlag)
		case errors.Is(p.Err, fstab.ErrRecovery):
			least = possible // It is right for a recovery, and wrong only if the boot reads it.
		case p.Err != nil && !p.LeftOut && d.Code == rc.CodeSyntax:
			d.Code = rc.CodeValue
		}
		c.reportIf(p.LeftOut && f.standing >= least, d)
	}
	for _, e := range table.Entries {
		if !e.Mountable() {
			continue
		}
		c.checkMountOptions(rc.Position{File: f.name, Line: e.Line}, e.Options)
		if c.tree != nil {
			c.tree.covered[e.Target] = true
		}
	}
	c.checkFstabForAndroid(f)
}

func (c *checker) flagHint(flag string) string {
	if slices.Contains(fstab.OptionNames(), flag) {
		return "; it belongs among the options, in the fourth field"
	}
	return c.hints.For(flag, fstab.Flags())
}

// misplacedFlags are the flags of the fifth field that no file system has as an option.
var misplacedFlags = strings.Fields("wait check latemount formattable recoveryonly voldmanaged slotselect logical first_stage_mount avb fileencryption")

// checkMountOptions reports the options that the file system is sure to refuse, or likely to.
func (c *checker) checkMountOptions(at rc.Position, options fstab.Options) {
	const shortest = 5 // Among shorter words, a real option is often one slip from another.
	for _, item := range options.OwnOptions() {
		name, _, _ := strings.Cut(item, "=")
		if slices.Contains(misplacedFlags, name) && !strings.HasPrefix(item, "check=") {
			c.warn(at, codeUnknownFlag, "%q is no option of a file system, so the mount fails; it belongs among an fstab's flags, in the fifth field", item)
		} else if hint := c.hints.For(item, fstab.OptionNames()); hint != "" && len(item) >= shortest && item == name {
			c.warn(at, codeUnknownFlag, "%q goes to the file system, which may refuse it%s", item, hint)
		}
	}
}
