package rc

import (
	"errors"
	"fmt"
	"strings"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/ids"
)

func parseMount(args []string, _ ids.Database) (Op, error) {
	op := Mount{Type: args[0], Source: args[1], Target: args[2]}
	if err := checkMountOrder(args); err != nil {
		return nil, err
	}
	if err := fstab.CheckSource(op.Source); err != nil {
		return nil, err
	}
	for i, word := range args[3:] {
		var alone fstab.Options
		switch err := alone.Add(word); {
		case err != nil:
			return nil, err
		case word == "wait":
			op.Wait = true
		case alone.Data == "" || 3+i == len(args)-1:
			_ = op.Add(word) // It has just passed alone.
		default:
			op.Ignored = append(op.Ignored, word)
		}
	}
	return op, nil
}

// checkMountOrder catches a line that was written for mount(8).
func checkMountOrder(args []string) error {
	const usage = "write mount TYPE SOURCE DIR [FLAG...] [OPTIONS]"
	for _, word := range args {
		if strings.HasPrefix(word, "-") && word != "-" {
			return fmt.Errorf("%.60q is for mount(8); %s", word, usage)
		}
	}
	if strings.HasPrefix(args[0], "/") && !strings.HasPrefix(args[2], "/") {
		return fmt.Errorf("%.60q is no type of file system; %s", args[0], usage)
	}
	return nil
}

func parseUnmount(args []string, _ ids.Database) (Op, error) { return Unmount{Path: args[0]}, nil }

func parseSwapOff(args []string, _ ids.Database) (Op, error) { return SwapOff{Path: args[0]}, nil }

func parseMountAll(args []string, _ ids.Database) (Op, error) {
	op := MountAll{Stage: AllMounts}
	for _, arg := range args {
		switch {
		case arg == "--early" || arg == "--late":
			if op.Stage != AllMounts {
				return nil, errors.New("give only one of --early and --late")
			}
			op.Stage = MountStage(arg[2:])
		case op.Path != "" && !strings.HasPrefix(arg, "--"):
			op.Imports = append(op.Imports, arg)
		default:
			if err := op.take(arg); err != nil {
				return nil, err
			}
		}
	}
	return op, nil
}

func (f *Fstab) take(args ...string) error {
	for _, arg := range args {
		switch {
		case arg == "--if-present":
			f.IfPresent = true
		case arg == "" || strings.HasPrefix(arg, "--") || f.Path != "":
			return fmt.Errorf("%q is neither the fstab nor a flag of this command", arg)
		default:
			f.Path = arg
		}
	}
	return nil
}

func parseUnmountAll(args []string, _ ids.Database) (Op, error) {
	var op UnmountAll
	err := op.take(args...)
	return op, err
}

func parseSwapOnAll(args []string, _ ids.Database) (Op, error) {
	var op SwapOnAll
	err := op.take(args...)
	return op, err
}
