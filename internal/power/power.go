// Package power reads the value of sys.powerctl.
package power

import (
	"errors"
	"fmt"
	"strings"
)

// Request is a valid value of sys.powerctl: "shutdown" or "reboot", and then a
// reason or a target, with commas between.
type Request string

// Parse checks a value.
func Parse(value string) (Request, error) {
	verb, _, _ := strings.Cut(value, ",")
	if verb != "shutdown" && verb != "reboot" {
		return "", fmt.Errorf("%q is not a power request; use shutdown[,REASON] or reboot[,TARGET]", value)
	}
	if target, _, _ := strings.Cut(Request(value).Target(), ","); verb == "reboot" && target == "userspace" {
		return "", errors.New("there is no reboot of userspace alone; use reboot")
	}
	return Request(value), nil
}

// Reboot reports whether the machine is to start again.
func (r Request) Reboot() bool { return strings.HasPrefix(string(r), "reboot") }

// Target returns the text for the bootloader, which ends at the first empty field.
func (r Request) Target() string {
	_, rest, _ := strings.Cut(string(r), ",")
	rest, _, _ = strings.Cut(rest, ",,")
	return strings.TrimSuffix(rest, ",")
}
