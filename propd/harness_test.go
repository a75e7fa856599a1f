package propd

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"sync"
	"testing"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/grpcserve"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/api"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/setsocket"
	"github.com/initkit/initkit/propd/internal/store"
	"github.com/initkit/initkit/propd/internal/testdevice"
	pb "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

type files = testdevice.Files

// served is a store in a temporary directory, with both protocols on sockets there.
type served struct {
	*testdevice.Device
	store             *store.Store
	reader            *sysprop.Reader
	client            *pb.Client
	apiPath, sockPath string
	stopAPI           func()
}

func serve(tb testing.TB, contents files) *served {
	tb.Helper()
	all := files{"/odm/etc/property_permissions": fmt.Sprintf("user %d *", os.Geteuid())}
	maps.Copy(all, contents)
	s := &served{Device: testdevice.New(tb, all)}
	s.store = must.Get(store.Open(s.Device.Device))
	s.reader = must.Get(sysprop.Open(s.Path(sysprop.Dir)))
	s.apiPath, s.sockPath = s.Path("api"), s.Path("set")
	s.startAPI(tb)
	start(tb, s.sockPath, func(ctx context.Context, l gate.Listener) error { return setsocket.Serve(ctx, l, s.store, s.Report) })
	s.client = must.Get(pb.Dial(s.apiPath))
	tb.Cleanup(func() { _ = s.client.Close() })
	return s
}

func (s *served) startAPI(tb testing.TB) {
	tb.Helper()
	s.stopAPI = start(tb, s.apiPath, func(ctx context.Context, l gate.Listener) error { return api.Serve(ctx, l, s.store) })
}

func start(tb testing.TB, path string, run func(context.Context, gate.Listener) error) (stop func()) {
	tb.Helper()
	listener := gate.Limit(must.Get(net.Listen("unix", path)), 256, 256)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- run(ctx, listener) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(stop)
	return stop
}

// put sets a property as root.
func (s *served) put(name, value string) {
	if _, refusal := s.store.Set(context.Background(), prop.Request{Name: name, Value: value, Caller: grpcserve.Caller{UID: ids.Root}}); refusal != nil {
		panic(refusal.Message)
	}
}

// message encodes a command word and strings, as protocol 2 has them.
func message(command uint32, fields ...string) []byte {
	out := binary.NativeEndian.AppendUint32(nil, command)
	for _, field := range fields {
		out = append(binary.NativeEndian.AppendUint32(out, uint32(len(field))), field...)
	}
	return out
}

func protocol1(name, value string) []byte {
	out := append(message(1), make([]byte, 124)...)
	copy(out[4:36], name)
	copy(out[36:], value)
	return out
}

func protocol2(name, value string) []byte { return message(0x00020001, name, value) }

// send returns all that the set socket replies.
func (s *served) send(request []byte) []byte {
	conn := must.Get(net.Dial("unix", s.sockPath)).(*net.UnixConn)
	defer conn.Close()
	// After an early refusal, the write fails and the read ends in a reset.
	_, _ = conn.Write(request)
	_ = conn.CloseWrite()
	reply, _ := io.ReadAll(conn)
	return reply
}

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root may make these calls")
	}
}
