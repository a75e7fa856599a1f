// Package container keeps the daemons away from what belongs to a container's host.
//
// A privileged container can open the host's devices, so the daemons cannot
// rely on the kernel to refuse them. They ask here first.
package container

import (
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/proc"
)

// accessProperty lists the resources that a container may use all the same, with commas between.
const accessProperty = "ro.container.host_access"

// Resource is something that a machine has one of, whatever runs on it.
type Resource string

// The resources, by their words in ro.container.host_access.
const (
	Console   Resource = "console"
	Devices   Resource = "devices"
	Disks     Resource = "disks"
	Input     Resource = "input"
	KernelLog Resource = "kmsg"
	Watchdog  Resource = "watchdog"
)

// Check returns an error if this is a container that has not been told to use the resource.
func Check(r Resource, property func(name string) string) error {
	if !proc.Contained("") {
		return nil
	}
	granted := strings.FieldsFunc(property(accessProperty), func(c rune) bool { return c == ',' || c == ' ' })
	if slices.Contains(granted, string(r)) {
		return nil
	}
	return fmt.Errorf("it belongs to the container's host; %s=%s allows it", accessProperty, r)
}
