package rc

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// many is the largest count of a keyword that takes any number of arguments.
const many = math.MaxInt

// syntax is the least and the most arguments of a keyword, and what they are.
type syntax struct {
	least, most int
	usage       string
}

func (s syntax) check(keyword Keyword, args []string) error {
	if len(args) >= s.least && len(args) <= s.most {
		return nil
	}
	amount := "few"
	if len(args) > s.most {
		amount = "many"
	}
	return errorf(CodeArguments, "too %s arguments (%d); usage: %s", amount, len(args), strings.TrimSpace(string(keyword)+" "+s.usage))
}

// Support says whether a keyword does anything, and if not, why.
type Support int

const (
	acts Support = iota
	// Absent keywords serve a part of Android that initkit does not have.
	Absent
	// SELinux keywords act only while it is on. They are so common that one notice a boot stands for all that are skipped.
	SELinux
)

// CommandKeywords returns the keywords of all commands, in order.
func CommandKeywords() []Keyword { return slices.Sorted(maps.Keys(commands)) }

// OptionKeywords returns the keywords of all service options, in order.
func OptionKeywords() []Keyword { return slices.Sorted(maps.Keys(options)) }

// Skip is a keyword that does nothing.
type Skip struct {
	Keyword Keyword
	Support Support
}

func (s Skip) String() string {
	if s.Support == SELinux {
		return fmt.Sprintf("SELinux is off, so %q and its other keywords are skipped", s.Keyword)
	}
	return fmt.Sprintf("%q is not applicable without the rest of Android; skipped", s.Keyword)
}
