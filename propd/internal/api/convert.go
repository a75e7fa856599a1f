package api

import (
	"strings"

	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/propd/internal/prop"
	pb "github.com/initkit/initkit/proto/property/v1"
)

const (
	pageSize = 1 << 20
	// framing is more than the tags and numbers of one property take.
	framing = 48
)

// cutPage converts as many changes as fit in one message, and at least one.
func cutPage(changes []*prop.Change) (page []*pb.Property, rest []*prop.Change) {
	size := 0
	for i, c := range changes {
		if size += len(c.Name) + len(c.Value) + len(c.Origin.Text) + framing; size > pageSize && i > 0 {
			return page, changes[i:]
		}
		page = append(page, toProperty(c))
	}
	return page, nil
}

func toProperty(c *prop.Change) *pb.Property {
	var origin pb.Origin
	// A path may be any bytes, and a protobuf string may not.
	switch text := strings.ToValidUTF8(c.Origin.Text, "\ufffd"); c.Origin.Source {
	case prop.Process:
		origin.Source = &pb.Origin_Process{Process: &pb.ProcessOrigin{Pid: c.Origin.PID, Uid: uint32(c.Origin.UID), Name: text, Group: c.Origin.Group}}
	case prop.Derived:
		origin.Source = &pb.Origin_Derived{Derived: text}
	default:
		origin.Source = &pb.Origin_File{File: &pb.FileOrigin{Path: text, Line: c.Origin.Line}}
	}
	return &pb.Property{Name: c.Name, Value: c.Value, Sequence: uint64(c.Sequence), Origin: &origin}
}

func toError(refusal *prop.Refusal) error { return status.Error(refusal.Status, refusal.Message) }
