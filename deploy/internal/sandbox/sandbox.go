// Package sandbox boots a device in namespaces, where nothing that it does can
// change the host.
//
//	initkit run           relays the command's streams and the console
//	└── keeper            outer namespaces: builds the root; exits when initkit run does
//	    └── boot, /init   inner namespaces: the device
//	        └── guest     runs the command
//
// There are two layers because the kernel locks mounts that a more privileged
// namespace made: the device's root user cannot make the host's folders writable
// again, nor mount the host's cgroups. The keeper is PID 1 of the outer layer, so
// the kernel ends everything when it exits.
package sandbox

import (
	"github.com/initkit/initkit/deploy/internal/guest"
	"github.com/initkit/initkit/deploy/internal/host"
)

// Start is a [host.Start].
func Start(options host.Options, job guest.Job) (*host.Device, error) {
	p, err := newPlan(options, job)
	if err != nil {
		return nil, err
	}
	k, err := startKeeper(p)
	if err != nil {
		return nil, err
	}
	return &host.Device{Guest: k.guest, Console: k.console, Kill: k.kill, Ended: k.ended}, nil
}
