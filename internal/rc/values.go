package rc

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/ids"
)

// ParseMode reads permission bits.
func ParseMode(word string) (Mode, error) {
	mode, err := strconv.ParseUint(word, 8, 32)
	if err != nil || mode > 0o7777 {
		return 0, fmt.Errorf("%q is not an octal mode, such as 0644", word)
	}
	return Mode(mode), nil
}

// parseNumber takes decimal, or hexadecimal after 0x.
func parseNumber(word string, least, most int64) (int64, error) {
	base := 10
	if strings.HasPrefix(strings.ToLower(word), "0x") {
		base = 0
	}
	n, err := strconv.ParseInt(word, base, 64)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%q is not a whole number from %d to %d", word, least, most)
	}
	return n, nil
}

// parseOwner reads [USER [GROUP]].
func parseOwner(args []string, names ids.Database) (owner Owner, err error) {
	if len(args) > 0 {
		owner.User = new(ids.UID)
		*owner.User, err = names.User(args[0])
	}
	if len(args) > 1 && err == nil {
		owner.Group = new(ids.GID)
		*owner.Group, err = names.Group(args[1])
	}
	return owner, err
}

// ParseVariable checks an entry for the environment.
func ParseVariable(name, value string) (Variable, error) {
	if name == "" || strings.Contains(name, "=") {
		return Variable{}, fmt.Errorf("%q cannot name a variable", name)
	}
	if !utf8.ValidString(name + value) {
		return Variable{}, fmt.Errorf("variable %q is not valid UTF-8", name)
	}
	return Variable{name, value}, nil
}

func oneOf(word string, choices ...string) error {
	if slices.Contains(choices, word) {
		return nil
	}
	return fmt.Errorf("%q is not one of: %s%s", word, strings.Join(choices, " "), Hint(word, choices))
}
