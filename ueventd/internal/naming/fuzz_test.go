package naming

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// FuzzUevent goes from the kernel's message to the names in /dev. It makes none of them.
func FuzzUevent(f *testing.F) {
	f.Add("add@/x\x00ACTION=add\x00DEVPATH=/devices/platform/a/block/sda/sda1\x00SUBSYSTEM=block\x00MAJOR=8\x00MINOR=1\x00DEVNAME=sda1\x00PARTNAME=../b\x00PARTN=1")
	f.Add("add@/x\x00ACTION=add\x00DEVPATH=/devices/..\x00SUBSYSTEM=misc\x00MAJOR=10\x00MINOR=1\x00DEVNAME=../etc/x\x00DEVMODE=0666")
	sys := f.TempDir()
	f.Fuzz(func(t *testing.T, message string) {
		e, ok := uevent.Parse(message)
		number, hasNode := NumberOf(e)
		// The kernel's own paths do not climb, and one that did would be looked up outside the test's folder.
		if !ok || !hasNode || strings.Contains(e.DevPath, "../") {
			return
		}
		if !strings.Contains(message+"\x00", "\x00DEVPATH="+e.DevPath+"\x00") {
			t.Errorf("the message does not have the path %q", e.DevPath)
		}
		namer := Namer{Config: new(ueventrc.Config), Sys: sysfs.Dir(sys + "/sys"), PartUUID: func(uevent.Event) string { return "" }}
		plan, _ := namer.Plan(e, number)
		names := slices.Clone(plan.Nodes)
		for _, link := range plan.Links {
			names = append(names, link.Path)
		}
		for _, name := range names {
			if clean := filepath.Clean(name); !strings.HasPrefix(clean, "/dev/") || strings.HasPrefix(clean, layout.StateDir) {
				t.Errorf("it would make %q", name)
			}
		}
	})
}
