package spawn

import (
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/rc"
)

// label takes effect when the program is executed.
func (s *script) label(label string) {
	if label != "" {
		s.writeWith(s.must, Write{Stage: "set seclabel " + Stage(label), Path: "/proc/thread-self/attr/exec", Text: label})
	}
}

func (s *script) restrict(spec Spec) {
	if spec.Capabilities != nil {
		s.bound(*spec.Capabilities)
	}
	s.become(spec.Identity)
	if spec.Capabilities != nil {
		s.grant(*spec.Capabilities)
	} else if spec.Identity.User != 0 {
		s.grant(0) // The change of user leaves the inheritable set.
	}
	if spec.NoNewPrivileges {
		s.must("set no_new_privs", unix.SYS_PRCTL, unix.PR_SET_NO_NEW_PRIVS, 1)
	}
}

// bound cuts the bounding set, which is also all that root gets back when it executes a program.
func (s *script) bound(keep rc.Capabilities) {
	for n := range uintptr(64) {
		if held, _ := unix.PrctlRetInt(unix.PR_CAPBSET_READ, n, 0, 0, 0); held == 1 && !keep.Has(n) {
			s.must("drop capabilities", unix.SYS_PRCTL, unix.PR_CAPBSET_DROP, n)
		}
	}
	s.must("keep capabilities", unix.SYS_PRCTL, unix.PR_SET_KEEPCAPS, 1)
}

// grant makes the capabilities ambient, so that they outlast the execution of any user's program.
func (s *script) grant(set rc.Capabilities) {
	low, high := uint32(set), uint32(set>>32)
	header := &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	data := &[2]unix.CapUserData{{Effective: low, Permitted: low, Inheritable: low}, {Effective: high, Permitted: high, Inheritable: high}}
	s.must("set capabilities", unix.SYS_CAPSET, address(s, header), address(s, data))
	for n := range uintptr(64) {
		if set.Has(n) {
			s.must("set ambient capabilities", unix.SYS_PRCTL, unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_RAISE, n)
		}
	}
}

// groupsStay reports whether supervisord has no supplementary groups to drop, or
// is in a user namespace that forbids it, as one does that an ordinary user made
// without help. To ask for no change would fail in a container without CAP_SETGID.
var groupsStay = sync.OnceValue(func() bool {
	groups, err := unix.Getgroups()
	setting, _ := os.ReadFile("/proc/self/setgroups") // Absent without user namespaces.
	return err == nil && len(groups) == 0 || strings.HasPrefix(string(setting), "deny")
})

func (s *script) become(id rc.Identity) {
	// Started by an ordinary user, supervisord runs root's services as that user.
	if os.Geteuid() != 0 && id.User == 0 && id.Group == 0 && len(id.Groups) == 0 {
		return
	}
	if len(id.Groups) > 0 {
		s.must(SetGroups, sysSetgroups, uintptr(len(id.Groups)), address(s, &slices.Clone(id.Groups)[0]))
	} else if !groupsStay() {
		s.must(SetGroups, sysSetgroups)
	}
	s.must(SetGroup, sysSetgid, uintptr(id.Group))
	s.must(SetUser, sysSetuid, uintptr(id.User))
}
