package rc

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/ids"
)

const (
	defaultWait = 5 * time.Second
	maxWait     = 365 * 24 * time.Hour
)

func parseChmod(args []string, _ ids.Database) (Op, error) {
	mode, err := ParseMode(args[0])
	return Chmod{Path: args[1], Mode: mode}, err
}

func parseChown(args []string, names ids.Database) (Op, error) {
	last := len(args) - 1
	owner, err := parseOwner(args[:last], names)
	return Chown{Path: args[last], Owner: owner}, err
}

var mkdirOptions = []string{
	"encryption=Require", "encryption=Attempt", "encryption=DeleteIfNecessary", "encryption=None", "key=ref", "key=per_boot_ref",
}

func parseMkdir(args []string, names ids.Database) (Op, error) {
	op := Mkdir{Path: args[0], Mode: 0o755}
	// With a final slash, the kernel would follow a symlink.
	if trimmed := strings.TrimRight(op.Path, "/"); trimmed != "" {
		op.Path = trimmed
	}
	if len(args) == 1 {
		return op, nil
	}
	var err error
	if op.Mode, err = ParseMode(args[1]); err != nil {
		return nil, err
	}
	// They have no effect without file-based encryption, in Android too.
	end := min(len(args), 4)
	for _, option := range args[end:] {
		if !slices.Contains(mkdirOptions, option) {
			return nil, fmt.Errorf("%q is not one of %s", option, strings.Join(mkdirOptions, ", "))
		}
	}
	op.Owner, err = parseOwner(args[2:end], names)
	return op, err
}

func copyOp(perLine bool) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		return Copy{From: args[0], To: args[1], PerLine: perLine}, nil
	}
}

func removeOp(dir bool) parseOp {
	return func(args []string, _ ids.Database) (Op, error) { return Remove{Path: args[0], Dir: dir}, nil }
}

func nameOp(domain bool) parseOp {
	return func(args []string, _ ids.Database) (Op, error) { return SetName{Name: args[0], Domain: domain}, nil }
}

func parseSymlink(args []string, _ ids.Database) (Op, error) {
	return Symlink{Target: args[0], Path: args[1]}, nil
}

func parseWrite(args []string, _ ids.Database) (Op, error) {
	return Write{Path: args[0], Text: args[1]}, nil
}

func parseLoadExports(args []string, _ ids.Database) (Op, error) {
	return LoadExports{Path: args[0]}, nil
}

func parseWait(args []string, _ ids.Database) (Op, error) {
	op := Wait{Path: args[0], Timeout: defaultWait}
	var err error
	if len(args) == 2 {
		op.Timeout, err = parseSeconds(args[1], 0)
	}
	return op, err
}
