package propd

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/propd/internal/history"
	pb "github.com/initkit/initkit/proto/property/v1"
)

func TestGetShowsTheOrigin(t *testing.T) {
	s := serve(t, files{"/default.prop": "\na=1\nimport /\xff", "/\xff": "odd=1"})
	must.Get(s.client.Set(t.Context(), &pb.SetRequest{Name: "b"}))
	self := &pb.ProcessOrigin{Pid: int32(os.Getpid()), Uid: uint32(os.Geteuid()), Name: "propd.test", Group: int32(syscall.Getpgrp())}
	for _, want := range []*pb.Property{
		{Name: "a", Value: "1", Origin: &pb.Origin{Source: &pb.Origin_File{File: &pb.FileOrigin{Path: "/default.prop", Line: 2}}}},
		{Name: "odd", Value: "1", Origin: &pb.Origin{Source: &pb.Origin_File{File: &pb.FileOrigin{Path: "/\ufffd", Line: 1}}}},
		{Name: "b", Sequence: 1, Origin: &pb.Origin{Source: &pb.Origin_Process{Process: self}}},
		{Name: "ro.carrier", Value: "unknown", Origin: &pb.Origin{Source: &pb.Origin_Derived{Derived: "the default"}}},
	} {
		got := must.Get(s.client.Get(t.Context(), &pb.GetRequest{Name: want.GetName()})).GetProperty()
		if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
			t.Error(diff)
		}
	}
	if _, err := s.client.Get(t.Context(), &pb.GetRequest{Name: "unset"}); status.Code(err) != codes.NotFound {
		t.Error(err)
	}
}

func TestEachSetOfABatchStandsAlone(t *testing.T) {
	s := serve(t, nil)
	batch := &pb.BatchSetRequest{}
	for i, name := range []string{"ro.a", "ro.a", "ctl.start", "a b", "b"} {
		batch.Requests = append(batch.Requests, &pb.SetRequest{Name: name, RequestId: strconv.Itoa(i)})
	}
	for range 2 {
		var got []string
		for _, r := range must.Get(s.client.BatchSet(t.Context(), batch)).GetResults() {
			got = append(got, fmt.Sprint(r.GetSequence(), codes.Code(r.GetRefusal().GetCode())))
		}
		if diff := cmp.Diff([]string{"1 OK", "0 FailedPrecondition", "0 InvalidArgument", "0 InvalidArgument", "2 OK"}, got); diff != "" {
			t.Error(diff)
		}
	}
}

func namesOf(properties []*pb.Property) (names []string) {
	for _, p := range properties {
		names = append(names, p.GetName())
	}
	return names
}

func TestLargeAnswersComeInPages(t *testing.T) {
	s := serve(t, nil)
	var want []string
	for i := range 80 { // More than gRPC takes in one message.
		want = append(want, fmt.Sprintf("ro.big.n%02d", i))
		s.put(want[i], padded("", 65000))
	}
	var listed []string
	for request := (&pb.ListRequest{Prefix: "ro.big."}); ; {
		page := must.Get(s.client.List(t.Context(), request))
		if listed = append(listed, namesOf(page.GetProperties())...); proto.Size(page) > 1<<20 {
			t.Errorf("a page has %d bytes", proto.Size(page))
		}
		if request.PageToken = page.GetNextPageToken(); request.GetPageToken() == "" {
			break
		}
	}
	if !slices.Equal(listed, want) {
		t.Errorf("listed %q", listed)
	}
	for _, after := range []*uint64{nil, new(uint64(0))} {
		stream := must.Get(s.client.Watch(t.Context(), &pb.WatchRequest{Prefix: "ro.big.", AfterSequence: after}))
		var got []string
		for len(got) < len(want) {
			r := must.Get(stream.Recv())
			got = append(got, namesOf(r.GetProperties())...)
			if after != nil && r.GetSequence() != uint64(len(got)) || after == nil && (r.GetKind() == pb.WatchResponse_KIND_SNAPSHOT_END) != (len(got) == len(want)) {
				t.Errorf("after %d properties: %v with sequence %d", len(got), r.GetKind(), r.GetSequence())
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("watched %q", got)
		}
	}
}

func TestWatchMissesNothingBetweenSnapshotAndChanges(t *testing.T) {
	const last = history.Length / 2
	s := serve(t, nil)
	s.put("a.n", "0")
	go func() {
		for i := 1; i < last; i++ {
			s.put("a.n", strconv.Itoa(i))
			s.put("other", "1")
		}
	}()
	request, next := &pb.WatchRequest{Prefix: "a."}, 0
	for next < last { // A new call resumes after each message.
		ctx, cancel := context.WithCancel(t.Context())
		r := must.Get(must.Get(s.client.Watch(ctx, request)).Recv())
		cancel()
		for _, p := range r.GetProperties() {
			if r.GetKind() == pb.WatchResponse_KIND_SNAPSHOT_END {
				next = must.Get(strconv.Atoi(p.GetValue()))
			}
			if p.GetName() != "a.n" || p.GetValue() != strconv.Itoa(next) {
				t.Fatalf("got %v, want the value %d", p, next)
			}
			next++
		}
		request.AfterSequence = new(r.GetSequence())
	}
}

func TestStalledWatcherIsToldAndSlowsNobody(t *testing.T) {
	s := serve(t, nil)
	stalled := must.Get(s.client.Watch(t.Context(), &pb.WatchRequest{Prefix: "a"}))
	must.Get(stalled.Recv())
	name := padded("a", 1000) // So that gRPC's buffers, of 16 MiB at most, are soon full.
	for range 4 * history.Length {
		s.put(name, "1")
	}
	for next := uint64(1); ; {
		r, err := stalled.Recv()
		if status.Code(err) == codes.OutOfRange && strings.Contains(err.Error(), "snapshot") {
			return
		}
		for _, p := range must.Get(r, err).GetProperties() {
			if p.GetSequence() != next || next == 4*history.Length {
				t.Fatalf("got change %d, want %d or to be told", p.GetSequence(), next)
			}
			next++
		}
	}
}

func TestQuietWatcherCanStillResume(t *testing.T) {
	s := serve(t, nil)
	stream := must.Get(s.client.Watch(t.Context(), &pb.WatchRequest{Prefix: "quiet.", AfterSequence: new(uint64(0))}))
	for range history.Length / 2 {
		s.put("busy", "1")
	}
	if r := must.Get(stream.Recv()); r.GetSequence() != history.Length/2 || len(r.GetProperties()) != 0 {
		t.Errorf("got %v", r)
	}
}

func TestControlsReachOnlyThoseWhoAsk(t *testing.T) {
	needRoot(t)
	s := serve(t, nil)
	watch := func(controls bool) *pb.Property {
		request := &pb.WatchRequest{AfterSequence: new(uint64(0)), IncludeControls: controls}
		return must.Get(must.Get(s.client.Watch(t.Context(), request)).Recv()).GetProperties()[0]
	}
	result := make(chan error)
	go func() {
		_, err := s.client.Set(t.Context(), &pb.SetRequest{Name: "ctl.start", Value: "x:a b"})
		result <- err
	}()
	control := watch(true)
	if _, err := s.client.Answer(t.Context(), &pb.AnswerRequest{Sequence: 1, Refusal: &pb.Refusal{}}); status.Code(err) != codes.InvalidArgument {
		t.Errorf("a refusal without a code: %v", err)
	}
	must.Get(s.client.Answer(t.Context(), &pb.AnswerRequest{Sequence: control.GetSequence(), Refusal: &pb.Refusal{Code: uint32(codes.NotFound), Message: "no x"}}))
	if got := status.Convert(<-result); got.Code() != codes.NotFound || got.Message() != "no x" || control.GetValue() != "x:a b" {
		t.Errorf("the control %v ended with %v", control, got)
	}
	if _, err := s.client.Load(t.Context(), &pb.LoadRequest{}); status.Code(err) != codes.InvalidArgument {
		t.Errorf("a load of nothing: %v", err)
	}
	loaded := must.Get(s.client.Load(t.Context(), &pb.LoadRequest{Source: pb.LoadRequest_SOURCE_PERSISTENT}))
	now := must.Get(s.client.GetStatus(t.Context(), &pb.GetStatusRequest{}))
	if got := watch(false).GetName(); got != "ro.persistent_properties.ready" || loaded.GetSequence() != 2 || !now.GetPersistentLoaded() ||
		int(now.GetPropertyCount()) != len(must.Get(s.reader.List(""))) {
		t.Errorf("watched %s first, after %v with %v", got, loaded, now)
	}
}

// BenchmarkSetOverEmptyCall takes turns, so that both calls meet the same load.
func BenchmarkSetOverEmptyCall(b *testing.B) {
	s := serve(b, nil)
	conn := must.Get(grpc.NewClient("unix:"+s.apiPath, grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	client, health := pb.NewPropertyServiceClient(conn), healthv1.NewHealthClient(conn)
	var empty, set float64
	for b.Loop() {
		began := b.Elapsed()
		must.Get(health.Check(b.Context(), &healthv1.HealthCheckRequest{}))
		between := b.Elapsed()
		must.Get(client.Set(b.Context(), &pb.SetRequest{Name: "debug.a", Value: "value"}))
		empty, set = empty+(between-began).Seconds(), set+(b.Elapsed()-between).Seconds()
	}
	b.ReportMetric(set/empty, "set/empty")
}
