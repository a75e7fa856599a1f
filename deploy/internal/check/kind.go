package check

import (
	"path/filepath"
	"strings"

	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/internal/ueventrc"
)

// Kind is a file's format.
type Kind string

// The kinds.
const (
	Init     Kind = "init"
	Ueventd  Kind = "ueventd"
	Prop     Kind = "prop"
	Fstab    Kind = "fstab"
	Contexts Kind = "property_contexts"
)

// KindList names them for a person.
const KindList = "init, ueventd, prop, fstab or property_contexts"

// Kinds returns them all.
func Kinds() []Kind { return []Kind{Init, Ueventd, Prop, Fstab, Contexts} }

// kindOfName returns the kind that a path speaks of, if any.
func kindOfName(path string) Kind {
	base, suffix := filepath.Base(path), filepath.Ext(path)
	isRC := strings.TrimLeft(suffix, ".0123456789") == "rc" // An APEX has such as .34rc.
	switch {
	case strings.HasSuffix("/"+filepath.Dir(path), "/etc/init"):
		return Init // Each file there is loaded, whatever its name.
	case isRC && strings.Contains(base, "ueventd"):
		return Ueventd
	case isRC:
		return Init
	case suffix == ".prop" || base == "prop.default":
		return Prop
	case strings.HasSuffix(base, "property_contexts"):
		return Contexts
	case strings.Contains("."+base+".", ".fstab."):
		return Fstab
	}
	return ""
}

// guess goes by the name, and by the content where that says nothing. Two
// languages share .rc, so between those the content comes first.
func guess(path, text string) Kind {
	byName := kindOfName(path)
	if byName != "" && byName != Init && byName != Ueventd {
		return byName
	}
	votes := votesOf(text)
	if byName != "" {
		if other := map[Kind]Kind{Init: Ueventd, Ueventd: Init}[byName]; votes[byName] == 0 && votes[other] > 0 {
			return other
		}
		return byName
	}
	if len(votes) == 0 {
		return Init
	}
	best := Kind("")
	delete(votes, best)
	for _, kind := range Kinds() {
		if votes[kind] > votes[best] {
			best = kind
		}
	}
	return best
}

// votesOf counts the lines of each kind, and under "" those that could be of several.
func votesOf(text string) map[Kind]int {
	votes := map[Kind]int{}
	for _, line := range textfile.Lines(text) {
		votes[kindOfLine(line)]++
	}
	return votes
}

// kindOfLine returns the kind that only such a line could be of, if any.
func kindOfLine(line string) Kind {
	words := strings.Fields(line)
	isMode := func(n int) bool { return n < len(words) && strings.Trim(words[n], "0123456789") == "" }
	name, _, assigns := strings.Cut(line, "=")
	switch {
	case words[0] == "on" || words[0] == "service":
		return Init
	case words[0] == "import":
		return ""
	case assigns && len(strings.Fields(name)) == 1:
		return Prop
	case len(words) > 1 && strings.HasPrefix(words[1], "u:"):
		return Contexts
	case len(words) >= 5 && !isMode(1) && !isMode(2) && (words[0][0] == '/' || words[1][0] == '/' && !rc.Knows(rc.Keyword(words[0]))):
		return Fstab
	case ueventrc.Knows(words[0]):
		return Ueventd
	}
	return ""
}
