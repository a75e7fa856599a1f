package policy

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// properties reads settings, and collects what is wrong with them.
type properties struct {
	get      func(string) string
	problems []error
}

// parser returns the value, or else what was expected.
type parser func(text string) (value int64, expected string)

// parse returns the value of the first property that has a good one.
func (p *properties) parse(fallback int64, parse parser, names ...string) int64 {
	for _, name := range names {
		text := strings.TrimSpace(p.get(name))
		if text == "" {
			continue
		}
		value, expected := parse(text)
		if expected == "" {
			return value
		}
		p.problems = append(p.problems, fmt.Errorf("%s is %q, and must be %s; ignoring it", name, text, expected))
	}
	return fallback
}

func (p *properties) setting(name string, fallback int64, parse parser) int64 {
	return p.parse(fallback, parse, "persist.device_config.lmkd_native."+name, "ro.lmk."+name)
}

func flag(text string) (int64, string) {
	switch strings.ToLower(text) {
	case "true", "1", "y", "yes", "on":
		return 1, ""
	case "false", "0", "n", "no", "off":
		return 0, ""
	}
	return 0, "true or false"
}

func (p *properties) flag(name string, fallback bool) bool {
	value := p.setting(name, -1, flag)
	return value == 1 || value < 0 && fallback
}

func (p *properties) number(name string, fallback, lowest, highest int64) int64 {
	return p.setting(name, fallback, func(text string) (int64, string) {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < lowest || n > highest {
			return 0, fmt.Sprintf("a whole number from %d to %d", lowest, highest)
		}
		return n, ""
	})
}

func (p *properties) amount(name string, fallback int64) int64 {
	return p.number(name, fallback, 0, math.MaxInt32)
}

// score also takes 1001, which no process has, to turn a rule off.
func (p *properties) score(name string, fallback Score) Score {
	return Score(p.number(name, int64(fallback), int64(Unkillable), int64(Highest+1)))
}
