module github.com/initkit/initkit/deploy

go 1.26.0

require (
	github.com/initkit/initkit/internal v0.0.0
	github.com/initkit/initkit/proto v0.0.0
	github.com/initkit/initkit/reaper v0.0.0
	github.com/initkit/initkit/propd v0.0.0
	github.com/initkit/initkit/supervisord v0.0.0
	golang.org/x/sys v0.50.0
	google.golang.org/grpc v1.85.0
	google.golang.org/protobuf v1.36.12
	github.com/google/go-cmp v0.7.0
	pgregory.net/rapid v1.3.0
	go.uber.org/goleak v1.3.0
	golang.org/x/sync v0.25.0
	github.com/spf13/cobra v1.10.2
	golang.org/x/term v0.48.0
	github.com/creack/pty v1.1.24
)

replace github.com/initkit/initkit/internal => ../internal

replace github.com/initkit/initkit/proto => ../proto

replace github.com/initkit/initkit/reaper => ../reaper

replace github.com/initkit/initkit/propd => ../propd

replace github.com/initkit/initkit/supervisord => ../supervisord
