module github.com/initkit/initkit/reaper

go 1.26.0

require (
	github.com/initkit/initkit/internal v0.0.0
	github.com/initkit/initkit/proto v0.0.0
	golang.org/x/sys v0.50.0
	google.golang.org/grpc v1.85.0
	google.golang.org/protobuf v1.36.12
	github.com/google/go-cmp v0.7.0
	pgregory.net/rapid v1.3.0
	go.uber.org/goleak v1.3.0
	golang.org/x/sync v0.25.0
)

replace github.com/initkit/initkit/internal => ../internal

replace github.com/initkit/initkit/proto => ../proto
