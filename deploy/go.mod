module github.com/initkit/initkit/deploy

go 1.26.0

require (
	github.com/creack/pty v1.1.24
	github.com/google/go-cmp v0.7.0
	github.com/google/go-containerregistry v0.22.1
	github.com/hashicorp/yamux v0.1.2
	github.com/initkit/initkit/internal v0.0.0
	github.com/initkit/initkit/propd v0.0.0
	github.com/initkit/initkit/proto v0.0.0
	github.com/initkit/initkit/supervisord v0.0.0
	github.com/klauspost/compress v1.20.5
	github.com/spf13/cobra v1.10.2
	github.com/ulikunitz/xz v0.5.17
	github.com/yuin/goldmark v1.8.7
	golang.org/x/sys v0.50.0
	golang.org/x/term v0.48.0
	google.golang.org/grpc v1.85.0
	google.golang.org/protobuf v1.36.12
)

require (
	github.com/mdlayher/netlink v1.11.2 // indirect
	github.com/mdlayher/socket v0.6.0 // indirect
	github.com/opencontainers/go-digest v1.0.0 // indirect
	github.com/opencontainers/image-spec v1.1.1 // indirect
)

require (
	github.com/agnivade/levenshtein v1.2.1 // indirect
	github.com/inconshreveable/mousetrap v1.1.0 // indirect
	github.com/initkit/initkit/healthd v0.0.0
	github.com/initkit/initkit/lmkd v0.0.0
	github.com/initkit/initkit/logd v0.0.0
	github.com/initkit/initkit/ueventd v0.0.0
	github.com/initkit/initkit/watchdogd v0.0.0
	github.com/spf13/pflag v1.0.10
	golang.org/x/net v0.60.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
	golang.org/x/text v0.42.0 // indirect
	google.golang.org/genproto/googleapis/rpc v0.0.0-20260817212433-ac3dfec99bb1 // indirect
)

replace github.com/initkit/initkit/internal => ../internal

replace github.com/initkit/initkit/proto => ../proto

replace github.com/initkit/initkit/reaper => ../reaper

replace github.com/initkit/initkit/propd => ../propd

replace github.com/initkit/initkit/supervisord => ../supervisord

replace github.com/initkit/initkit/ueventd => ../ueventd

replace github.com/initkit/initkit/watchdogd => ../watchdogd

replace github.com/initkit/initkit/healthd => ../healthd

replace github.com/initkit/initkit/lmkd => ../lmkd

replace github.com/initkit/initkit/logd => ../logd
