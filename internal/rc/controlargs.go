package rc

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/proto/sysprop"
)

// flagged splits [FLAG] NAME.
func flagged(args []string, flag string) (name string, set bool, err error) {
	if len(args) == 2 && args[0] != flag {
		return "", false, fmt.Errorf("%q is not %s, the only flag", args[0], flag)
	}
	return args[len(args)-1], len(args) == 2, nil
}

func serviceOp(verb Verb) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		name, set, err := flagged(args, "--only-if-running")
		return ServiceOp{Verb: verb, Name: ServiceName(name), OnlyIfRunning: set}, err
	}
}

func classOp(verb Verb) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		name, set, err := flagged(args, "--only-enabled")
		return ClassOp{Verb: verb, Class: Class(name), OnlyEnabled: set}, err
	}
}

func postDataOp(verb Verb) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		return PostDataOp{Verb: verb, Class: Class(args[0])}, nil
	}
}

func execOp(background bool) parseOp {
	return func(args []string, names ids.Database) (Op, error) {
		split := slices.Index(args, "--")
		op := Exec{Command: args[split+1:], Background: background}
		if len(op.Command) == 0 {
			return nil, errors.New("the program is missing after --")
		}
		if split > 0 && args[0] != "-" {
			op.Label = args[0]
		}
		if split < 2 {
			return op, nil
		}
		var err error
		if op.Identity.User, err = names.User(args[1]); err != nil {
			return nil, err
		}
		for i, name := range args[2:split] {
			group, err := names.Group(name)
			if err != nil {
				return nil, err
			}
			op.Identity.addGroup(group, i == 0)
		}
		return op, nil
	}
}

func (id *Identity) addGroup(group ids.GID, primary bool) {
	if primary {
		id.Group, id.Groups = group, nil
	} else {
		id.Groups = append(id.Groups, group)
	}
}

func parseExecStart(args []string, _ ids.Database) (Op, error) {
	return ExecStart{Name: ServiceName(args[0])}, nil
}

func parseExport(args []string, _ ids.Database) (Op, error) {
	variable, err := ParseVariable(args[0], args[1])
	return Export{Variable: variable}, err
}

func parseSetProp(args []string, _ ids.Database) (Op, error) {
	switch {
	case strings.HasPrefix(args[0], "ctl."):
		return nil, errors.New("an rc file cannot set ctl.*; use start, stop or restart")
	case args[0] == "sys.powerctl":
		return parsePower(args[1:], ids.Database{})
	}
	return SetProp{Name: args[0], Value: args[1]}, sysprop.Validate(args[0], args[1])
}

func parseWaitForProp(args []string, _ ids.Database) (Op, error) {
	// What cannot be set would be waited for forever.
	return WaitForProp{Name: args[0], Value: args[1]}, sysprop.Validate(args[0], args[1])
}

func parseFire(args []string, _ ids.Database) (Op, error) {
	event, err := ParseEvent(args[0])
	return Fire{Event: event}, err
}

func parseLogLevel(args []string, _ ids.Database) (Op, error) {
	level, err := parseNumber(args[0], 0, 7)
	return LogLevel{Level: int(level)}, err
}

func parsePower(args []string, _ ids.Database) (Op, error) {
	request, err := power.Parse(args[0])
	return Power{Request: request}, err
}
