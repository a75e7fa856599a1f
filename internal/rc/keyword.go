package rc

import (
	"fmt"
	"math"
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
	// Pending keywords are still to be built.
	Pending
	// Absent keywords serve a part of Android that initkit does not have.
	Absent
	// SELinux keywords are so common that one notice a boot stands for them all.
	SELinux
)

// Skip is a keyword that does nothing.
type Skip struct {
	Keyword Keyword
	Support Support
}

func (s Skip) String() string {
	switch s.Support {
	case Absent:
		return fmt.Sprintf("%q is not applicable without the rest of Android; skipped", s.Keyword)
	case SELinux:
		return fmt.Sprintf("%q and the other SELinux keywords do not act yet; skipped", s.Keyword)
	default:
		return fmt.Sprintf("%q does not act yet; skipped", s.Keyword)
	}
}
