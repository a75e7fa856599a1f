package api

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/ueventrc"
	pb "github.com/initkit/initkit/proto/uevent/v1"
	"github.com/initkit/initkit/ueventd/internal/devices"
)

const maxRuleText = 512

// text makes bytes from the kernel or a file's name fit for protobuf.
func text(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

func texts[S ~string](list []S) (out []string) {
	for _, s := range list {
		out = append(out, text(string(s)))
	}
	return out
}

func toDevice(d *devices.Device) *pb.Device {
	p := d.Permissions()
	out := &pb.Device{
		Devpath: text(d.DevPath), Subsystem: text(d.Subsystem), Block: d.Number.Block, Major: d.Number.Major, Minor: d.Number.Minor,
		Nodes: d.Nodes, Mode: uint32(p.Mode), Uid: uint32(p.User), Gid: uint32(p.Group),
	}
	for _, link := range d.Links {
		out.Links = append(out.Links, link.Path)
	}
	if d.Rule != nil {
		out.Rule = &pb.Rule{Pattern: d.Rule.Pattern.Text, Mode: out.GetMode(), Uid: out.GetUid(), Gid: out.GetGid(), Origin: text(d.Rule.Origin)}
	}
	return out
}

func toEvent(e devices.Handled) *pb.WatchEventsResponse {
	out := &pb.WatchEventsResponse{
		Action: text(string(e.Action)), Devpath: text(e.DevPath), Subsystem: text(e.Subsystem),
		Variables: map[string]string{}, FromRescan: e.FromScan,
	}
	for key, value := range e.Variables() {
		if _, repeated := out.GetVariables()[text(key)]; !repeated {
			out.Variables[text(key)] = text(value)
		}
	}
	if e.Device != nil {
		out.Device = toDevice(e.Device)
	}
	return out
}

func fromRule(r *pb.Rule) (rule ueventrc.DevRule, err error) {
	switch pattern := r.GetPattern(); {
	case len(pattern) > maxRuleText || len(r.GetOrigin()) > maxRuleText:
		return rule, fmt.Errorf("a rule's pattern and its origin may have %d bytes each", maxRuleText)
	case !strings.HasPrefix(pattern, "/dev/") && !strings.HasPrefix(pattern, ueventrc.MTDPrefix):
		return rule, fmt.Errorf("the pattern %q begins with neither /dev/ nor %s", pattern, ueventrc.MTDPrefix)
	case r.GetMode() > 0o7777:
		return rule, fmt.Errorf("the mode %#o has more than permission bits", r.GetMode())
	case r.GetUid() == math.MaxUint32 || r.GetGid() == math.MaxUint32:
		return rule, fmt.Errorf("%d is neither a user nor a group", uint32(math.MaxUint32))
	}
	return ueventrc.DevRule{
		Origin: cmp.Or(r.GetOrigin(), "AddRule"), Pattern: ueventrc.Pattern{Text: r.GetPattern()},
		Permissions: ueventrc.Permissions{Mode: rc.Mode(r.GetMode()), User: ids.UID(r.GetUid()), Group: ids.GID(r.GetGid())},
	}, nil
}
