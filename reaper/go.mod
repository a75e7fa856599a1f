module github.com/initkit/initkit/reaper

go 1.26.0

require (
	github.com/initkit/initkit/internal v0.0.0
	golang.org/x/sys v0.50.0
)

replace github.com/initkit/initkit/internal => ../internal

replace github.com/initkit/initkit/proto => ../proto
