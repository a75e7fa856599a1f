package spawn

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	shareMemory = unix.CLONE_VM | unix.CLONE_VFORK
	vfork       = shareMemory | uintptr(unix.SIGCHLD)
)

// cloneArgs is the first version of the argument of clone3.
type cloneArgs struct {
	flags, _, _, parentTID, exitSignal, _, _, _ uint64
}

// canClone3 is false where a container's filter or an emulator lacks the call.
var canClone3 = sync.OnceValue(func() bool {
	_, _, err := unix.RawSyscall(unix.SYS_CLONE3, 0, 0, 0)
	return err == unix.EINVAL
})

// fork returns the call that forks, and has the kernel write the new pid.
func (s *script) fork(flags uintptr, pid *int32) *call {
	flags |= shareMemory | unix.CLONE_PARENT_SETTID
	target := uintptr(unsafe.Pointer(pid)) // It is in a mapped file, which never moves.
	if !canClone3() {
		return &call{trap: unix.SYS_CLONE, args: [5]uintptr{flags | vfork, 0, target}}
	}
	args := &cloneArgs{flags: uint64(flags) | unix.CLONE_CLEAR_SIGHAND, parentTID: uint64(target), exitSignal: uint64(unix.SIGCHLD)}
	return &call{trap: unix.SYS_CLONE3, args: [5]uintptr{address(s, args), unsafe.Sizeof(*args)}}
}

// signalsToReset are those that the child does not get with their default action. clone3
// clears the handlers, which spares it sixty calls, and leaves what is ignored.
var signalsToReset = sync.OnceValue(func() (signals []uintptr) {
	const lastSignal, ignored = 64, 1
	for sig := uintptr(1); sig <= lastSignal; sig++ {
		var action [8]uintptr // It begins with the handler.
		_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, sig, 0, uintptr(unsafe.Pointer(&action)), sigsetSize, 0, 0)
		if fixed := sig == uintptr(unix.SIGKILL) || sig == uintptr(unix.SIGSTOP); !fixed && (action[0] == ignored || !canClone3()) {
			signals = append(signals, sig)
		}
	}
	return signals
})
