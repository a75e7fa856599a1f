# "make generate" runs this, with the pinned plugins on PATH.
version: v2
plugins:
  - local: protoc-gen-go
    out: .
    opt: module=github.com/initkit/initkit/proto
  - local: protoc-gen-go-grpc
    out: .
    opt: module=github.com/initkit/initkit/proto
