package check

import (
	"regexp"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
)

var androidEvent = regexp.MustCompile(`^[A-Za-z0-9_-]*$`)

// androidMountFlags are the flags of today's mount command.
var androidMountFlags = strings.Fields("ro rw noatime nodiratime noexec nosuid nodev nosymfollow remount bind rec unbindable private slave shared defaults")

// refuse reports what today's Android does not take, if the file is meant for it.
func (c *checker) refuse(at rc.Position, format string, args ...any) {
	if c.Android && !c.byName[at.File].builtIn {
		c.report(mistake(at, codeNotAndroid, format, args...))
	}
}

// removed reports what only older releases took. It is an error in a file that is meant for today's.
func (c *checker) removed(at rc.Position, format string, args ...any) {
	c.reportIf(c.Android && c.stands(at, named), mistake(at, codeRemoved, format, args...))
}

// checkForAndroid reports where a file goes beyond today's Android.
func (c *checker) checkForAndroid(f *file) {
	hasUser := map[int]bool{} // By the line of the section.
	var section rc.Statement
	for s := range rc.Statements(f.text) {
		at := rc.Position{File: f.name, Line: s.Line}
		c.checkOrigin(at, s.Words)
		switch keyword := s.Words[0]; {
		case keyword == "import" && s.Indented && section.Words != nil && section.Words[0] == "on":
			c.refuse(at, "in Android an import ends the action, so its later commands are lost; move it out")
		case keyword == "on" || keyword == "service" || keyword == "import":
			section = s
		case keyword == "user":
			hasUser[section.Line] = true
		}
	}
	for _, s := range f.services {
		if !hasUser[s.Position.Line] {
			c.refuse(s.Position, `today's Android refuses a service with no "user"; add "user root" to %s`, s.Name)
		}
		if s.Critical != nil && s.Oneshot {
			c.refuse(s.Position, `Android refuses a service that is both "critical" and "oneshot", as %s is`, s.Name)
		}
	}
	for _, action := range f.actions {
		if event := string(action.Trigger.Event); !androidEvent.MatchString(event) {
			c.refuse(action.Position, "today's Android refuses the event %q; a name has only letters, digits, _ and -", event)
		}
	}
}

// checkOrigin reports a keyword or an argument that today's Android does not have.
func (c *checker) checkOrigin(at rc.Position, words []string) {
	if words[0] == "onrestart" && len(words) > 1 {
		words = words[1:]
	}
	switch origin := rc.OriginOf(rc.Keyword(words[0])); {
	case origin.GoneBy != "" && origin.Instead != "":
		c.removed(at, "Android had removed %q by release %s; use %s", words[0], origin.GoneBy, origin.Instead)
	case origin.GoneBy != "":
		c.removed(at, "Android had removed %q by release %s; initkit still takes it", words[0], origin.GoneBy)
	case origin.Ours:
		c.refuseOurs(at, words[0])
	default:
		c.refuseOurs(at, ourArgument(words))
	}
}

func (c *checker) refuseOurs(at rc.Position, word string) {
	if word != "" {
		c.refuse(at, "initkit has %q, and Android does not", word)
	}
}

// ourArgument returns the first argument of one of Android's keywords that only initkit takes, or "".
func ourArgument(words []string) string {
	switch keyword := words[0]; {
	case keyword == "socket" && len(words) > 2 && slices.Contains(strings.Split(words[2], "+"), "keep"):
		return "+keep"
	case strings.HasSuffix(keyword, "_all") && slices.Contains(words, "--if-present"):
		return "--if-present"
	case keyword == "mount" && len(words) > 3:
		if tag, _ := fstab.CutTag(words[2]); tag != "" && !strings.HasPrefix(words[2], "/") {
			return string(tag) + "="
		}
		for _, word := range words[4:] {
			if isOurMountFlag(word) {
				return word
			}
		}
	}
	return ""
}

// kernelMountFlags are those that Android hands to the kernel, which knows them too.
var kernelMountFlags = []string{"sync", "async", "dirsync", "lazytime", "nolazytime", "mand", "nomand"}

// isOurMountFlag reports whether initkit takes a flag that Android does not.
func isOurMountFlag(word string) bool {
	return fstab.IsOption(word) && !slices.Contains(androidMountFlags, word) && !slices.Contains(kernelMountFlags, word)
}

// checkFstabForAndroid reports the lines that today's Android does not take.
func (c *checker) checkFstabForAndroid(f *file) {
	for number, line := range textfile.Lines(f.text) {
		at, fields := rc.Position{File: f.name, Line: number}, strings.Fields(line)
		if len(fields) == 4 {
			c.refuse(at, "Android refuses a whole fstab that has a line of four fields; add defaults as the fifth")
		}
		if len(fields) < 5 {
			continue
		}
		if tag, _ := fstab.CutTag(fields[0]); tag != "" && tag != fstab.Label && !strings.HasPrefix(fields[0], "/") {
			c.refuseOurs(at, string(tag)+"=")
		}
		for option := range strings.SplitSeq(fields[3], ",") {
			if isOurMountFlag(option) {
				c.refuseOurs(at, option)
			}
		}
		for flag := range strings.SplitSeq(fields[4], ",") {
			name, _, _ := strings.Cut(flag, "=")
			if name == "forceencrypt" || name == "forcefdeorfbe" || name == "encryptable" && !strings.Contains(fields[4], "voldmanaged=") {
				c.refuse(at, "today's Android refuses a whole fstab that has %s=", name)
			}
		}
	}
}
