package rc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/ids"
)

func enterOp(root bool) parseOp {
	return func(args []string, _ ids.Database) (Op, error) { return Enter{Path: args[0], Root: root}, nil }
}

func parseReadahead(args []string, _ ids.Database) (Op, error) {
	_, fully, err := flagged(slices.Concat(args[1:], args[:1]), "--fully")
	return Readahead{Path: args[0], Fully: fully}, err
}

func parseInsertModule(args []string, _ ids.Database) (Op, error) {
	force := args[0] == "-f"
	if force {
		args = args[1:]
	}
	if len(args) == 0 {
		return nil, errors.New("the module's path is missing after -f")
	}
	return InsertModule{Path: args[0], Options: strings.Join(args[1:], " "), Force: force}, nil
}

func parseLinkUp(args []string, _ ids.Database) (Op, error) { return LinkUp{Name: args[0]}, nil }

func parseTimeZone(args []string, _ ids.Database) (Op, error) {
	const most = 15 * 60 // The kernel's bound.
	minutes, err := parseNumber(args[0], -most, most)
	return TimeZone{MinutesWest: int32(minutes)}, err
}

func parseSetKey(args []string, _ ids.Database) (Op, error) {
	if len(args) < 3 {
		return nil, errors.New("it needs a table, an index and a value")
	}
	table, tableErr := parseNumber(args[0], 0, math.MaxUint8)
	index, indexErr := parseNumber(args[1], 0, math.MaxUint8)
	value, valueErr := parseNumber(args[2], 0, math.MaxUint16)
	return SetKey{Table: uint8(table), Index: uint8(index), Value: uint16(value)}, cmp.Or(tableErr, indexErr, valueErr)
}

func parseDeviceRule(args []string, names ids.Database) (Op, error) {
	mode, modeErr := ParseMode(args[1])
	user, userErr := names.User(args[2])
	group, groupErr := names.Group(args[3])
	return DeviceRule{Pattern: args[0], Mode: mode, User: user, Group: group}, cmp.Or(modeErr, userErr, groupErr)
}

func parseBootchart(args []string, _ ids.Database) (Op, error) {
	return Bootchart{Stop: args[0] == "stop"}, oneOf(args[0], "start", "stop")
}

// always is for a command without arguments.
func always(op Op) parseOp {
	return func([]string, ids.Database) (Op, error) { return op, nil }
}

func relabelOp(recursive bool) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		op := Relabel{Recursive: recursive}
		flags := map[string]*bool{
			"--recursive": &op.Recursive, "--cross-filesystems": &op.CrossFilesystems, "--skip-ce": &op.SkipCE, "--data-data": &op.DataData,
			"--force": new(bool), // It overrides a digest, and none is kept here.
		}
		for _, arg := range args {
			if flag := flags[arg]; flag != nil {
				*flag = true
			} else if strings.HasPrefix(arg, "--") {
				return nil, fmt.Errorf("%q is not a flag of restorecon", arg)
			} else {
				op.Paths = append(op.Paths, arg)
			}
		}
		if op.Paths == nil {
			return nil, errors.New("the path is missing")
		}
		return op, nil
	}
}

func parseSetLabel(args []string, _ ids.Database) (Op, error) { return SetLabel{Label: args[0]}, nil }

func parseSwitch(word string) (bool, error) {
	word = strings.ToLower(word)
	return slices.Contains([]string{"1", "true", "on"}, word), oneOf(word, "1", "true", "on", "0", "false", "off")
}

func parseSetEnforce(args []string, _ ids.Database) (Op, error) {
	on, err := parseSwitch(args[0])
	return SetEnforce{On: on}, err
}

// parseSetBoolean also takes Android 4.1's NAME=VALUE.
func parseSetBoolean(args []string, _ ids.Database) (Op, error) {
	name, value, _ := strings.Cut(strings.Join(args, "="), "=")
	if name == "" || strings.Contains(name, "/") {
		return nil, fmt.Errorf("%q cannot name a boolean", name)
	}
	on, err := parseSwitch(value)
	return SetBoolean{Name: name, On: on}, err
}
