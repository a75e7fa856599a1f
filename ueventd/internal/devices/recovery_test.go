package devices

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
)

// Disks come and go and take each other's numbers and labels, while events are
// late, or are lost to an overflow or a restart.
func TestDevEndsUpMatchingSysfsWhateverIsLost(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		k := newKernel(t, "/dev/block/by-name/secret* 0640 system radio")
		if seed%2 == 0 {
			k.write("/proc/self/mounts", "none /dev devtmpfs rw 0 0\n")
		}
		k.start()
		var minors, labels [4]int // By disk; 0 while it is absent.
		free := func(used [4]int) int {
			for {
				if n := 1 + random.IntN(5); !slices.Contains(used[:], n) {
					return n
				}
			}
		}
		label := func(disk int) string { return fmt.Sprint([]string{"open", "secret"}[labels[disk]%2], labels[disk]) }
		for range 40 {
			disk := random.IntN(len(minors))
			switch devPath, dice := fmt.Sprint("/devices/vbd-1/d", disk), random.IntN(12); {
			case dice == 0:
				k.start()
			case dice == 1:
				k.overflowed = true
			case dice < 5:
				_, err := k.m.step()
				k.must(err)
			case minors[disk] != 0:
				k.unplug(devPath)
				minors[disk], labels[disk] = 0, 0
			default:
				minors[disk], labels[disk] = free(minors), free(labels)
				k.plug(devPath, "block", minors[disk], fmt.Sprint("DEVNAME=d", disk), "PARTNAME="+label(disk))
			}
		}
		var want strings.Builder
		for disk, minor := range minors {
			if minor != 0 {
				fmt.Fprintf(&want, `
					d%[1]d b%[2]d %[3]s
					block/d%[1]d b%[2]d %[3]s
					block/vbd/1/d%[1]d -> /dev/block/d%[1]d
					block/vbd/1/by-name/%[4]s -> /dev/block/d%[1]d
					block/by-name/%[4]s -> /dev/block/d%[1]d`, disk, minor, []string{"600 0:0", "640 1000:1001"}[labels[disk]%2], label(disk))
			}
		}
		if k.expect(want.String()); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestARestartKeepsAddedRulesAndWhatAnRcFileChanged(t *testing.T) {
	k := newKernel(t, "/dev/* 0640 root root")
	for minor, name := range []string{"a", "b", "c"} {
		k.plug("/devices/"+name, "misc", minor)
	}
	k.start()
	k.must(os.Chmod(k.at("dev/a"), 0o666))
	for _, p := range []ueventrc.Permissions{{Mode: 0o400}, {Mode: 0o660, User: 5, Group: 6}} {
		k.must(k.m.AddRule(ueventrc.DevRule{Origin: "test", Pattern: ueventrc.Pattern{Text: "/dev/b*"}, Permissions: p}))
	}
	k.expect("a c0 666 0:0\nb c1 660 5:6\nc c2 640 0:0")
	k.plug("/devices/b2", "misc", 3)
	k.rules += "\n/dev/c 0604 root root"
	k.start()
	k.expect("a c0 666 0:0\nb c1 660 5:6\nb2 c3 660 5:6\nc c2 604 0:0")
	k.send(k.plugged["/devices/a"]) // As Trigger does.
	k.expect("a c0 640 0:0\nb c1 660 5:6\nb2 c3 660 5:6\nc c2 604 0:0")

	var err error
	for i := 1; err == nil; i++ {
		err = k.m.AddRule(ueventrc.DevRule{Pattern: ueventrc.Pattern{Text: fmt.Sprint("/dev/", i)}})
		if (err != nil) != (i == maxAddedRules) || err != nil && !errors.Is(err, ErrLimit) {
			t.Fatalf("rule %d: %v", i, err)
		}
	}
}

// The record is written out here because a later ueventd must read it.
func TestASuccessorFinishesWhatWasCutShort(t *testing.T) {
	k := newKernel(t, "")
	k.plug("/devices/a", "misc", 1)
	k.plug("/devices/gone", "block", 2, "PARTUUID=x")
	k.start()
	k.unplug("/devices/gone")
	var batch journal.Batch
	const rule = `{"Origin":"o","Pattern":{"Text":"/dev/a","CrossesSlash":false},"Mode":416,"User":5,"Group":6}`
	batch.Put("rules", []byte("["+rule+"]"))
	batch.Put("/devices/a", fmt.Appendf(nil, `{"Instance":%d,"Subsystem":"misc","Number":{"Major":240,"Minor":1},"Nodes":["/dev/a"],
		"Default":{"Mode":384,"User":0,"Group":0},"Rule":%s,"Done":false}`, k.m.sys.Instance("/devices/a"), rule))
	batch.Put("/devices/gone", []byte(`{"Instance":1,"Subsystem":"block","Number":{"Block":true,"Major":240,"Minor":2},
		"Nodes":["/dev/block/gone"],"Links":[{"Path":"/dev/block/by-partuuid/x","Target":"/dev/block/gone"},
		{"Path":"/dev/disk/by-partuuid/x","Target":"/dev/block/gone"}],"Done":false}`))
	k.must(k.m.state.journal.Commit(&batch))
	k.write("/dev/.ueventd-new", "")
	k.plug("/devices/new", "misc", 3)
	k.start()
	k.expect("a c1 640 5:6\nnew c3 600 0:0")
}

func TestDamagedStateIsKeptAndDoesNotStopTheBoot(t *testing.T) {
	k := newKernel(t, "")
	k.plug("/devices/a", "misc", 1)
	k.write("/dev/.initkit/ueventd/state", "not a journal at all")
	k.start()
	k.expect("a c1 600 0:0")
	if kept, _ := os.ReadFile(k.at("/dev/.initkit/ueventd/state.damaged")); string(kept) != "not a journal at all" || !strings.Contains(k.logged(), "cannot be read") {
		t.Errorf("kept %q; the log is %s", kept, k.logged())
	}
}

func TestOnDevtmpfsALateRemovalSparesTheNewNode(t *testing.T) {
	k := newKernel(t, "/dev/block/by-partuuid/old 0666 system system")
	k.write("/proc/self/mounts", "none /dev devtmpfs rw 0 0\n")
	k.plug("/devices/sda1", "block", 1, "DEVNAME=sda1", "PARTUUID=old")
	k.start()
	k.unplug("/devices/sda1")
	k.plug("/devices/sda1", "block", 1, "DEVNAME=sda1")
	k.must(os.Link(k.at("dev/sda1"), k.at("before")))
	k.expect("sda1 b1 600 0:0\nblock/sda1 b1 600 0:0")
	before, _ := os.Lstat(k.at("before"))
	if after, err := os.Lstat(k.at("dev/sda1")); err != nil || !os.SameFile(before, after) {
		t.Errorf("the node was made anew: %v", err)
	}
	k.unplug("/devices/sda1")
	k.expect("")
}

func TestNodesFollowAParentThatIsRenamed(t *testing.T) {
	k := newKernel(t, "")
	k.plug("/devices/eth0/tap1", "macvtap", 1)
	k.start()
	k.unplug("/devices/eth0/tap1")
	k.plug("/devices/lan/tap1", "macvtap", 1)
	k.queue = []uevent.Event{uevent.New(uevent.Move, "/devices/lan", "net", "DEVPATH_OLD=/devices/eth0")}
	k.expect("tap1 c1 600 0:0")
	k.unplug("/devices/lan/tap1")
	k.expect("")
}

func TestWatchersSeeWhatAScanFoundAndAreCutOffIfSlow(t *testing.T) {
	k := newKernel(t, "")
	k.plug("/devices/old", "misc", 1)
	k.start()
	w := k.m.Watch("misc")
	k.plug("/devices/other", "mem", 2)
	k.overflowed = true
	k.unplug("/devices/old")
	k.plug("/devices/new", "misc", 1)
	k.dev()
	for range WatchBacklog {
		k.send(uevent.New(uevent.Change, "/devices/new", "misc"))
	}
	k.dev()
	var got []string
	for e := range w.Events() {
		got = append(got, fmt.Sprint(e.Action, e.Device.Nodes, e.FromScan))
	}
	counts, _ := k.m.Status()
	if first := fmt.Sprint(got[:3]); len(got) != WatchBacklog || counts.Overflows != 1 || first != "[remove[/dev/old] true add[/dev/new] true change[/dev/new] false]" {
		t.Errorf("%d events, beginning %s; %+v", len(got), first, counts)
	}
}

func TestColdbootWaitsForModulesAndTheirDevicesButNotForEver(t *testing.T) {
	for hangs, want := range map[bool]time.Duration{false: 2 * time.Second, true: 4*time.Second + stall} {
		synctest.Test(t, func(t *testing.T) {
			k := newKernel(t, "modalias_handling enabled")
			k.load = func(ctx context.Context, alias string) ([]kmod.Name, error) {
				if alias == "pci:hangs" {
					<-ctx.Done()
					return nil, nil
				}
				time.Sleep(time.Second)
				if alias == "pci:bus" {
					k.plug("/devices/bus/disk", "virtio", -1, "MODALIAS=virtio:disk\n")
				}
				return []kmod.Name{kmod.Name(alias)}, nil
			}
			if hangs {
				k.plug("/devices/a", "pci", -1, "MODALIAS=pci:hangs")
			}
			k.plug("/devices/bus", "pci", -1, "MODALIAS=pci:bus")
			k.start()
			k.must(k.m.Coldboot(t.Context()))
			if counts, _ := k.m.Status(); counts.Coldboot != want || fmt.Sprint(k.m.Modules.Loaded()) != "[pci:bus virtio:disk]" {
				t.Errorf("after %v, the modules are %v", counts.Coldboot, k.m.Modules.Loaded())
			}
		})
	}
}
