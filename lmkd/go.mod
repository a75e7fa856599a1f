module github.com/initkit/initkit/lmkd

go 1.26.0

require (
	github.com/initkit/initkit/internal v0.0.0
	github.com/initkit/initkit/proto v0.0.0
)

replace github.com/initkit/initkit/internal => ../internal

replace github.com/initkit/initkit/proto => ../proto
