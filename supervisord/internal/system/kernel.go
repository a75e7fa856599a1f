package system

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"
	"unsafe"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/rc"
	ueventv1 "github.com/initkit/initkit/proto/uevent/v1"
	"github.com/initkit/initkit/supervisord/internal/thread"
)

func insertModule(op rc.InsertModule) error {
	if err := kmod.Insert(op.Path, op.Options, op.Force); !errors.Is(err, unix.EEXIST) {
		return err
	}
	return nil
}

func linkUp(name string) error {
	attributes, err := netlink.MarshalAttributes([]netlink.Attribute{{Type: unix.IFLA_IFNAME, Data: []byte(name + "\x00")}})
	if err != nil {
		return err
	}
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	link := unix.IfInfomsg{Flags: unix.IFF_UP, Change: unix.IFF_UP}
	_, err = conn.Execute(netlink.Message{
		Header: netlink.Header{Type: unix.RTM_SETLINK, Flags: netlink.Request | netlink.Acknowledge},
		Data:   append(unsafe.Slice((*byte)(unsafe.Pointer(&link)), unix.SizeofIfInfomsg), attributes...),
	})
	if errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ERANGE) { // The second is for a name that is too long.
		return fmt.Errorf("there is no network interface %q", name)
	}
	return err
}

func setTimeZone(minutesWest int32) error {
	zone := struct{ minutesWest, dst int32 }{minutesWest: minutesWest}
	if _, _, errno := unix.Syscall(unix.SYS_SETTIMEOFDAY, 0, uintptr(unsafe.Pointer(&zone)), 0); errno != 0 {
		return errno
	}
	return nil
}

func setKey(op rc.SetKey) error {
	const setEntry = 0x4B47 // KDSKBENT
	console, err := os.OpenFile("/dev/tty0", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	defer console.Close()
	entry := struct {
		table, index uint8
		value        uint16
	}{op.Table, op.Index, op.Value}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, console.Fd(), setEntry, uintptr(unsafe.Pointer(&entry))); errno != 0 {
		return errno
	}
	return nil
}

// ueventdPatience is longer than ueventd takes to come back after a crash.
const ueventdPatience = 10 * time.Second

func addDeviceRule(op rc.DeviceRule, at rc.Position) error {
	return thread.Outside(func() error {
		if _, err := os.Stat(ueventv1.Socket); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("it needs ueventd, which is not running: %w", err)
		}
		client, err := ueventv1.Dial(ueventv1.Socket, grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
		if err != nil {
			return err
		}
		defer client.Close()
		ctx, cancel := context.WithTimeout(context.Background(), ueventdPatience)
		defer cancel()
		rule := &ueventv1.Rule{Pattern: op.Pattern, Mode: uint32(op.Mode), Uid: uint32(op.User), Gid: uint32(op.Group), Origin: at.String()}
		if _, err := client.AddRule(ctx, &ueventv1.AddRuleRequest{Rule: rule}); err != nil {
			return errors.New("ueventd: " + status.Convert(err).Message())
		}
		return nil
	})
}
