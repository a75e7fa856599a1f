// Package selinux speaks to the kernel's SELinux. Loading a policy is left to
// whatever runs before initkit, or to an rc file.
package selinux

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/supervisord/internal/thread"
)

const (
	mountPoint = "/sys/fs/selinux/"
	attribute  = "security.selinux"
	maxLabel   = 4096
)

// Enabled reports whether selinuxfs is mounted, and a policy is loaded.
func Enabled() bool {
	_, err := processClass()
	return err == nil
}

// processClass is a number that only a policy gives.
func processClass() (class string, err error) {
	err = thread.Outside(func() error {
		data, err := os.ReadFile(mountPoint + "class/process/index")
		class = strings.TrimSpace(string(data))
		return err
	})
	return class, err
}

// tell writes to a file of selinuxfs, and if there is room for an answer, reads it.
func tell(name, text string, answer []byte) (n int, err error) {
	err = thread.Outside(func() error {
		mode := os.O_WRONLY
		if answer != nil {
			mode = os.O_RDWR
		}
		file, err := os.OpenFile(mountPoint+name, mode, 0)
		if err != nil {
			return err
		}
		defer file.Close()
		// One write is one request, whatever count it returns.
		if _, err = unix.Write(int(file.Fd()), []byte(text)); err == nil && answer != nil {
			n, err = file.Read(answer)
		}
		return err
	})
	return n, err
}

func setSwitch(name string, on bool) error {
	value := "0"
	if on {
		value = "1"
	}
	_, err := tell(name, value, nil)
	return err
}

// SetEnforce turns the enforcing of the policy on or off.
func SetEnforce(on bool) error { return setSwitch("enforce", on) }

// SetBoolean sets one of the policy's booleans.
func SetBoolean(name string, on bool) error {
	err := setSwitch("booleans/"+name, on)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the policy has no boolean %q", name)
	}
	if err != nil {
		return err
	}
	return setSwitch("commit_pending_bools", true)
}

// Check returns an error unless the policy knows a label.
func Check(label string) error {
	_, err := tell("context", label+"\x00", nil)
	if errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("the policy has no label %q", label)
	}
	return err
}

// Transition returns the label that the policy gives a program when a process in domain executes it.
func Transition(domain, program string) (string, error) {
	class, err := processClass()
	if err != nil {
		return "", err
	}
	buffer := make([]byte, maxLabel)
	n, err := unix.Getxattr(program, attribute, buffer)
	if err != nil {
		return "", fmt.Errorf("read the label of %s: %w", program, err)
	}
	n, err = tell("create", domain+" "+labelIn(buffer[:n])+" "+class, buffer)
	return labelIn(buffer[:n]), err
}

func labelIn(data []byte) string { return strings.TrimRight(string(data), "\x00") }
