package rc

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/expand"
)

func flag(set func(*Service)) applyOption {
	return func(p *parser, _ []string) error {
		set(p.service)
		return nil
	}
}

func setClasses(p *parser, args []string) error {
	p.service.Classes = nil
	for _, name := range args {
		p.service.Classes = append(p.service.Classes, Class(name))
	}
	return nil
}

func setUser(p *parser, args []string) (err error) {
	p.service.Identity.User, err = p.env.IDs.User(args[0])
	return err
}

func setGroups(p *parser, args []string) error {
	for i, name := range args {
		switch group, err := p.env.IDs.Group(name); {
		case err == nil:
			p.service.Identity.addGroup(group, i == 0)
		case i == 0:
			return err
		default:
			p.report(err, "; the service runs without it")
		}
	}
	return nil
}

func setCritical(p *parser, args []string) error {
	critical := &Critical{Window: 4 * time.Minute, Target: "recovery"}
	for _, arg := range args {
		switch key, value, _ := strings.Cut(arg, "="); {
		case key == "target" && value != "":
			critical.Target = value
		case key == "window":
			value, err := expand.Word(value, p.env.Property)
			if err != nil || value == "off" {
				return err
			}
			minutes, err := parseNumber(value, 0, int64(maxWait.Minutes()))
			if err != nil {
				return err
			}
			critical.Window = time.Duration(minutes) * time.Minute
		default:
			return fmt.Errorf("%q is not window=MINUTES or target=TARGET", arg)
		}
	}
	p.service.Critical = critical
	return nil
}

func addOnRestart(p *parser, args []string) error {
	err := checkCommand(args)
	if err == nil {
		p.service.OnRestart = append(p.service.OnRestart, Command{p.at, args})
	}
	return err
}

func setRestartPeriod(p *parser, args []string) error {
	seconds, err := parseNumber(args[0], 0, math.MaxInt32)
	if err == nil {
		p.service.RestartPeriod = time.Duration(seconds) * time.Second
	}
	return err
}

func addVariable(p *parser, args []string) error {
	variable, err := ParseVariable(args[0], args[1])
	if err == nil {
		p.service.Env = append(p.service.Env, variable)
	}
	return err
}

func setShutdown(p *parser, args []string) error {
	err := oneOf(args[0], "critical")
	if err == nil {
		p.service.ShutdownCritical = true
	}
	return err
}
