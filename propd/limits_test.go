package propd

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propstore"
	pb "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

func padded(prefix string, length int) string {
	return prefix + strings.Repeat("x", length-len(prefix))
}

// wayIn offers a property to a new device, and returns why it was refused.
type wayIn struct {
	// prefixes begin a name that can change, and one that is read-only. Where
	// the way cannot carry such a name, it is empty.
	prefixes [2]string
	offer    func(t *testing.T, name, value string) (*served, error)
}

func byCall(call func(t *testing.T, s *served, name, value string) error) wayIn {
	return wayIn{[2]string{"a.", "ro."}, func(t *testing.T, name, value string) (*served, error) {
		t.Helper()
		s := serve(t, nil)
		return s, call(t, s, name, value)
	}}
}

func byFile(prefixes [2]string, contents func(name, value string) files) wayIn {
	return wayIn{prefixes, func(t *testing.T, name, value string) (*served, error) {
		t.Helper()
		s := serve(t, contents(name, value))
		s.store.LoadPersistent()
		return s, reported(s)
	}}
}

func reported(s *served) error {
	if reports := s.Reports(); reports != nil {
		return errors.New(strings.Join(reports, "\n"))
	}
	return nil
}

func kernelKey(name string) string { return strings.Replace(name, "ro.boot.", "androidboot.", 1) }

var waysIn = map[string]wayIn{
	"Set": byCall(func(t *testing.T, s *served, name, value string) error {
		t.Helper()
		_, err := s.client.Set(t.Context(), &pb.SetRequest{Name: name, Value: value})
		return err
	}),
	"BatchSet": byCall(func(t *testing.T, s *served, name, value string) error {
		t.Helper()
		batch := &pb.BatchSetRequest{Requests: []*pb.SetRequest{{Name: name, Value: value}}}
		refusal := must.Get(s.client.BatchSet(t.Context(), batch)).GetResults()[0].GetRefusal()
		return status.Error(codes.Code(refusal.GetCode()), refusal.GetMessage())
	}),
	"sysprop": byCall(func(t *testing.T, s *served, name, value string) error {
		t.Helper()
		return sysprop.SetAt(t.Context(), s.sockPath, name, value)
	}),
	"protocol 2": byCall(func(_ *testing.T, s *served, name, value string) error {
		if bytes.Equal(s.send(protocol2(name, value)), message(0)) {
			return nil
		}
		return fmt.Errorf("refused: %w", reported(s))
	}),
	"our protocol": byCall(func(_ *testing.T, s *served, name, value string) error {
		if reply := s.send(message(0x494b0001, name, value, "id")); !bytes.Equal(reply, message(0)) {
			return errors.New(string(reply[8:]))
		}
		return nil
	}),
	"prop file": byFile([2]string{"a.", "ro."}, func(name, value string) files { return files{"/default.prop": name + "=" + value} }),
	"local.prop": byFile([2]string{"a.", "ro."}, func(name, value string) files {
		return files{"/default.prop": "ro.debuggable=1", "/data/local.prop": name + "=" + value}
	}),
	"command line": byFile([2]string{"", "ro.boot."}, func(name, value string) files {
		return files{"/proc/cmdline": kernelKey(name) + "=" + value}
	}),
	"bootconfig": byFile([2]string{"", "ro.boot."}, func(name, value string) files {
		return files{"/proc/bootconfig": fmt.Sprintf("%s = %q", kernelKey(name), value)}
	}),
	"device tree": byFile([2]string{"", "ro.boot."}, func(name, value string) files {
		const dir = "/proc/device-tree/firmware/android/"
		return files{dir + "compatible": "android,firmware\x00", dir + strings.TrimPrefix(name, "ro.boot."): value + "\x00"}
	}),
	"old store": byFile([2]string{"persist.", ""}, func(name, value string) files { return files{"/data/property/" + name: value} }),
	"store": {[2]string{"persist.", ""}, func(t *testing.T, name, value string) (*served, error) {
		t.Helper()
		s := serve(t, nil)
		must.Do(must.Get(propstore.Read(s.Path("/data/property/" + propstore.File))).Write(propstore.Records{{Name: name, Value: value}}))
		s.store.LoadPersistent()
		return s, reported(s)
	}},
}

func TestLimitsOnEveryWayIn(t *testing.T) {
	for wayName, way := range waysIn {
		try := func(name, value string, limit int, fits bool) {
			s, err := way.offer(t, name, value)
			got, set := s.reader.Lookup(name)
			// The store has no way to tell an over-long name from damage.
			explained := err != nil && (strings.Contains(err.Error(), fmt.Sprint(" ", limit)) || strings.Contains(err.Error(), "damaged"))
			if fits && (err != nil || got != value) || !fits && (set || !explained) {
				t.Errorf("%s, name of %d and value of %d bytes: read %d bytes; %.200v", wayName, len(name), len(value), len(got), err)
			}
		}
		for _, step := range []int{-1, 0, 1} {
			changing, readOnly := way.prefixes[0], way.prefixes[1]
			if changing != "" {
				try(changing+"a", padded("", 91+step), 91, step <= 0)
			}
			if readOnly != "" {
				try(readOnly+"a", padded("", 91+step), 0, true)
				try(readOnly+"a", padded("", 65535+step), 65535, step <= 0)
			}
			// Where a name is a file's, the file system's limit comes first.
			for _, prefix := range way.prefixes {
				if prefix != "" && wayName != "device tree" && wayName != "old store" {
					try(padded(prefix, 1024+step), "1", 1024, step <= 0)
				}
			}
		}
	}
}

func TestProtocol1CutsAtItsFields(t *testing.T) {
	for _, step := range []int{-1, 0, 1} {
		s := serve(t, nil)
		name, value := padded("a", 31+step), padded("v", 91+step)
		if reply := s.send(protocol1(name, value)); len(reply) != 0 {
			t.Errorf("replied %x", reply)
		}
		if got := s.reader.Get(name[:min(len(name), 31)]); got != value[:min(len(value), 91)] {
			t.Errorf("step %d: got %q", step, got)
		}
	}
	for length, want := range map[int]string{127: "", 128: "1", 129: "1"} {
		s := serve(t, nil)
		if s.send(append(protocol1("a", "1"), 0)[:length]); s.reader.Get("a") != want {
			t.Errorf("a request of %d bytes set %q", length, s.reader.Get("a"))
		}
	}
}

func TestLimitsOfRequests(t *testing.T) {
	s := serve(t, nil)
	for step, want := range map[int]codes.Code{-1: codes.OK, 0: codes.OK, 1: codes.InvalidArgument} {
		id := padded("", 64+step)
		if _, err := s.client.Set(t.Context(), &pb.SetRequest{Name: "a", RequestId: id}); status.Code(err) != want {
			t.Errorf("an id of %d bytes: %v", len(id), err)
		}
		if reply := s.send(message(0x494b0001, "a", "", id)); bytes.Equal(reply, message(0)) != (want == codes.OK) {
			t.Errorf("an id of %d bytes on the socket: %q", len(id), reply)
		}
		batch := &pb.BatchSetRequest{}
		for range 256 + step {
			batch.Requests = append(batch.Requests, &pb.SetRequest{Name: "a"})
		}
		if _, err := s.client.BatchSet(t.Context(), batch); status.Code(err) != want {
			t.Errorf("a batch of %d: %v", len(batch.GetRequests()), err)
		}
	}
}
