package rc

import (
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/ids"
)

// Interface is another name of a service, of the form NAME/INSTANCE.
type Interface string

func addInterface(p *parser, args []string) error {
	name := Interface(args[0] + "/" + args[1])
	if slices.Contains(p.service.Interfaces, name) {
		return errorf(CodeDuplicate, "the service already has %s", name)
	}
	p.service.Interfaces = append(p.service.Interfaces, name)
	return nil
}

// claimInterfaces leaves each interface with one service: the first, or the last with "override".
func (c *Config) claimInterfaces(s *Service) {
	s.Interfaces = slices.DeleteFunc(s.Interfaces, func(name Interface) bool {
		// With "override", the newest definition is the one that is found.
		if s.Override || !c.claimed[name] {
			c.claimed[name] = true
			return false
		}
		owner := c.Provider(name)
		if owner != nil {
			c.report(s.Position, Error, CodeDuplicate, "interface %s belongs to service %s; service %s is left without it", name, owner.Name, s.Name)
		}
		return owner != nil
	})
}

// Provider returns the service that has an interface, or nil.
func (c *Config) Provider(name Interface) *Service {
	for _, s := range slices.Backward(c.Services) {
		if slices.Contains(s.Interfaces, name) {
			return s
		}
	}
	return nil
}

func interfaceOp(verb Verb) parseOp {
	return func(args []string, _ ids.Database) (Op, error) {
		return InterfaceOp{Verb: verb, Interface: Interface(args[0])}, nil
	}
}

// Keycode is evdev's number for a key.
type Keycode uint16

// MaxKeycode is the kernel's KEY_MAX.
const MaxKeycode Keycode = 0x2ff

// Chord is keys that are held together, in ascending order.
type Chord []Keycode

func setChord(p *parser, args []string) error {
	if len(args) == 1 {
		list, err := expand.Word(args[0], p.env.Property)
		if err != nil || list == "none" {
			return err
		}
		args = strings.Split(list, ",")
	}
	chord := slices.Clone(p.service.Chord)
	for _, arg := range args {
		code, err := parseNumber(arg, 0, int64(MaxKeycode))
		if err != nil {
			return err
		}
		if slices.Contains(chord, Keycode(code)) {
			return errorf(CodeDuplicate, "key %d is in the chord twice", code)
		}
		chord = append(chord, Keycode(code))
	}
	slices.Sort(chord)
	p.service.Chord = chord
	return nil
}
