module github.com/initkit/initkit/internal

go 1.26.0

require (
	github.com/google/go-cmp v0.7.0
	github.com/initkit/initkit/proto v0.0.0
	go.uber.org/goleak v1.3.0
	golang.org/x/sync v0.25.0
	golang.org/x/sys v0.50.0
	google.golang.org/grpc v1.85.0
	google.golang.org/protobuf v1.36.12
	pgregory.net/rapid v1.3.0
)

require github.com/agnivade/levenshtein v1.2.1 // indirect

replace github.com/initkit/initkit/proto => ../proto
