package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

// fire triggers an event, waits until the queue is idle, and prints each command that failed or was skipped.
func fire(ctx context.Context, client *supervisorv1.Client, event string) error {
	before, err := client.GetStatus(ctx, &supervisorv1.GetStatusRequest{})
	if err == nil {
		_, err = client.Trigger(ctx, &supervisorv1.TriggerRequest{Name: event})
	}
	if err == nil {
		_, err = client.Wait(ctx, &supervisorv1.WaitRequest{})
	}
	if err != nil {
		return err
	}
	stream, err := client.WatchEvents(ctx, &supervisorv1.WatchEventsRequest{HistoryOnly: true, AfterSequence: new(before.GetSequence())})
	for err == nil {
		var reply *supervisorv1.WatchEventsResponse
		reply, err = stream.Recv()
		if command := reply.GetEvent().GetCommand(); command.GetError() != "" {
			fmt.Printf("%s: %s\n", command.GetCommand().GetWords()[0], command.GetError())
		} else if notice := reply.GetEvent().GetNotice(); notice != nil {
			fmt.Println(notice.GetMessage())
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// peek asks the kernel what no shell tool does.
//
//	peek timezone      prints the minutes west of Greenwich
//	peek key N         prints that entry of the console's plain keymap
//	peek label FILE... prints the SELinux labels
//	peek cached FILE   prints whether all of it is in the page cache
//	peek caching FILE  waits until it is
func peek(ctx context.Context, args []string) error {
	switch args[0] {
	case "timezone":
		var zone [2]int32
		_, _, _ = unix.Syscall(unix.SYS_GETTIMEOFDAY, 0, uintptr(unsafe.Pointer(&zone)), 0) // It cannot fail.
		fmt.Println(zone[0])
	case "key":
		const getEntry = 0x4B46
		console, err := os.Open("/dev/tty0")
		if err != nil {
			return err
		}
		index, _ := strconv.Atoi(args[1])
		entry := [4]byte{1: byte(index)}
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, console.Fd(), getEntry, uintptr(unsafe.Pointer(&entry))); errno != 0 {
			return errno
		}
		fmt.Printf("%#x\n", binary.NativeEndian.Uint16(entry[2:]))
		return console.Close()
	case "label":
		for _, path := range args[1:] {
			label := make([]byte, 256)
			if _, err := unix.Lgetxattr(path, "security.selinux", label); err != nil {
				return err
			}
			fmt.Println(path, unix.ByteSliceToString(label))
		}
	default:
		all, err := cached(args[1])
		for ; args[0] == "caching" && !all && err == nil && ctx.Err() == nil; all, err = cached(args[1]) {
			time.Sleep(10 * time.Millisecond) // The kernel has no event for it.
		}
		fmt.Println(all)
		return err
	}
	return nil
}

func cached(path string) (bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	size, _ := file.Seek(0, io.SeekEnd) // With 0, the mapping fails.
	memory, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return false, err
	}
	pages := make([]byte, (len(memory)-1)/os.Getpagesize()+1)
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&memory[0])), uintptr(size), uintptr(unsafe.Pointer(&pages[0])))
	return errno == 0 && !strings.Contains(string(pages), "\x00"), unix.Munmap(memory)
}

// keys plugs in a keyboard through uinput, and unplugs it after its steps. +CODE
// presses a key, -CODE releases it, and anything else is a command for the shell.
func keys(steps []string) error {
	const setEventBit, setKeyBit, create = 0x40045564, 0x40045565, 0x5501
	file, err := os.OpenFile("/dev/uinput", os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	fd := int(file.Fd())
	err = unix.IoctlSetInt(fd, setEventBit, unix.EV_KEY)
	for code := 1; code < 256; code++ {
		err = errors.Join(err, unix.IoctlSetInt(fd, setKeyBit, code))
	}
	_, writeErr := file.Write(append([]byte("probe"), make([]byte, 1116-len("probe"))...)) // struct uinput_user_dev
	err = errors.Join(err, writeErr, unix.IoctlSetInt(fd, create, 0))
	type event struct {
		Time       unix.Timeval
		Kind, Code uint16
		Value      int32
	}
	for _, step := range steps {
		if err != nil {
			break
		}
		if code, notKey := strconv.Atoi(step); notKey != nil {
			cmd := exec.Command("sh", "-ec", step)
			cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
			err = cmd.Run()
		} else {
			key := event{Kind: unix.EV_KEY, Code: uint16(max(code, -code)), Value: int32(min(max(code, 0), 1))}
			err = binary.Write(file, binary.NativeEndian, []event{key, {Kind: unix.EV_SYN}})
		}
	}
	return err
}
