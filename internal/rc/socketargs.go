package rc

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/sockets"
)

var socketTypes = map[string]sockets.Type{
	"stream": sockets.Stream, "dgram": sockets.Datagram, "seqpacket": sockets.SeqPacket, "tcp": sockets.Stream, "udp": sockets.Datagram,
}

func addSocket(p *parser, args []string) error {
	name, kind := args[0], strings.Split(args[1], "+")
	if !filepath.IsLocal(name) {
		return fmt.Errorf("%q is not a name under /dev/socket", name)
	}
	if err := oneOf(kind[0], "stream", "dgram", "seqpacket"); err != nil {
		return err
	}
	for _, suffix := range kind[1:] {
		if err := oneOf(suffix, "listen", "passcred", "keep"); err != nil {
			return err
		}
	}
	spec, err := p.socket(name, kind[0], args[2:])
	if err == nil {
		spec.Listen, spec.PassCred, spec.Keep = slices.Contains(kind, "listen"), slices.Contains(kind, "passcred"), slices.Contains(kind, "keep")
		p.service.Sockets = append(p.service.Sockets, spec)
	}
	return err
}

// socket takes MODE [USER [GROUP]].
func (p *parser) socket(name, kind string, access []string) (spec sockets.Spec, err error) {
	spec = sockets.Spec{Name: name, Type: socketTypes[kind]}
	if slices.ContainsFunc(p.service.Sockets, func(s sockets.Spec) bool { return s.Name == name }) ||
		slices.ContainsFunc(p.service.Listeners, func(l Listener) bool { return l.Name == name && (!l.Internet || l.Type == spec.Type) }) {
		return spec, errorf(CodeDuplicate, "the service already has a socket %q", name)
	}
	mode, err := ParseMode(access[0])
	if err != nil {
		return spec, err
	}
	owner, err := parseOwner(access[1:], p.env.IDs)
	if spec.Mode = uint32(mode); owner.User != nil {
		spec.UID = uint32(*owner.User)
	}
	if owner.Group != nil {
		spec.GID = uint32(*owner.Group)
	}
	return spec, err
}

func addListener(p *parser, args []string) error {
	kind, address, access := args[0], args[1], args[2:]
	if err := oneOf(kind, "stream", "dgram", "seqpacket", "tcp", "udp"); err != nil {
		return err
	}
	internet := kind == "tcp" || kind == "udp"
	switch {
	case internet && len(access) > 0:
		return errorf(CodeArguments, "a %s socket has no mode or owner", kind)
	case internet:
		if strings.HasPrefix(address, ":") {
			address = "[::]" + address
		}
		if parsed, err := netip.ParseAddrPort(address); err != nil || parsed.Port() == 0 || parsed.Addr().Zone() != "" {
			return fmt.Errorf("%q is not [IP]:PORT, such as :80, 127.0.0.1:80 or [::1]:80", args[1])
		}
	case !filepath.IsAbs(address) && !filepath.IsLocal(address):
		return fmt.Errorf("%q is not an absolute path, or a name under /dev/socket", address)
	}
	if len(access) == 0 {
		access = []string{"0666"}
	}
	spec, err := p.socket(address, kind, access)
	if err == nil {
		spec.Listen, spec.Keep = spec.Type != sockets.Datagram, true
		p.service.Listeners = append(p.service.Listeners, Listener{spec, internet})
	}
	return err
}
