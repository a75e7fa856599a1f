package store

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"unsafe"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/proto/sysprop"
)

func (f *fixture) loadPersistent() {
	f.t.Helper()
	if _, refusal := f.LoadPersistent(); refusal != nil {
		f.t.Fatal(refusal.Message)
	}
}

// reboot starts again with nothing but the disk.
func (f *fixture) reboot() {
	must.Do(os.RemoveAll(f.Path("/dev")))
	f.restart()
}

func (f *fixture) wantOnDisk(want string) {
	f.t.Helper()
	if got := fmt.Sprint(must.Get(propstore.Read(f.Path(storePath))).Records); got != want {
		f.t.Errorf("the disk has %s, want %s", got, want)
	}
}

func TestNothingIsSavedUntilTheStoreIsLoaded(t *testing.T) {
	f := boot(t, files{"/default.prop": "persist.a=default\npersist.same=1"})
	f.put("persist.early", "1")
	f.loadPersistent()
	f.wantOnDisk("[]")
	f.restart()
	f.put("persist.a", "saved")
	f.put("persist.same", "1")
	f.put("persist.empty", "")
	f.wantOnDisk("[{persist.a saved} {persist.same 1} {persist.empty }]")

	f.reboot()
	f.put("persist.a", "early")
	for range 2 {
		f.loadPersistent()
		f.LoadFiles()
		f.wantChanges(1, "2:persist.a=saved 3:persist.empty= 4:persist.same=1 5:"+persistentReady+"=true")
	}
	f.want("persist.a=saved from "+storePath, "persist.early")
	f.WantReports()
}

func TestNextBoot(t *testing.T) {
	f := boot(t, nil)
	f.loadPersistent()
	f.put("persist.a", "old")
	f.put("next_boot.persist.a", "new")
	f.put("next_boot.once", "1")
	f.loadPersistent()
	f.want("persist.a=old", "once")
	f.reboot()
	f.loadPersistent()
	f.want("persist.a=new", "once=1", "next_boot.persist.a")
	f.wantOnDisk("[{persist.a new}]")
}

func TestLocalPropNeedsADebuggableDevice(t *testing.T) {
	f := boot(t, files{"/data/local.prop": "a=local\npersist.b=local", "/default.prop": "a=default"})
	f.loadPersistent()
	f.put("persist.b", "stored")
	f.want("a=default")
	f.reboot()
	f.put("ro.debuggable", "1")
	f.loadPersistent()
	f.LoadFiles()
	f.want("a=local from /data/local.prop:1", "persist.b=stored")
	f.put("a", "process")
	f.loadPersistent()
	f.want("a=process")
}

func TestDataMountedLaterIsNotOverwritten(t *testing.T) {
	f := boot(t, nil)
	f.loadPersistent()
	f.Write(files{"/data/property/persist.old": "1"})
	f.put("persist.new", "2")
	f.loadPersistent()
	f.want("persist.old=1", "persist.new=2")
	f.wantOnDisk("[{persist.old 1} {persist.new 2}]")
}

func TestDamagedStore(t *testing.T) {
	f := boot(t, nil)
	f.loadPersistent()
	damage := func() {
		f.Write(files{storePath: "\xff" + string(must.Get(os.ReadFile(f.Path(storePath)))[1:])})
	}
	f.put("persist.a", "1")
	f.put("persist.b", "2")
	damage()
	f.put("persist.c", "3") // Memory still has what the file lost.
	f.wantOnDisk("[{persist.b 2} {persist.a 1} {persist.c 3}]")
	damage()
	f.reboot()
	f.loadPersistent()
	f.want("persist.a=1", "persist.b", "persist.c=3")
	f.WantReports(storePath+" is damaged", storePath+" is damaged")
	if aside := must.Get(filepath.Glob(f.Path(storePath) + ".damaged-*")); len(aside) != 2 {
		t.Errorf("set aside %q", aside)
	}
}

func TestUnreadableStoreFailsSetsButNotTheBoot(t *testing.T) {
	f := boot(t, files{storePath: ""})
	must.Do(os.Chmod(f.Path(storePath), 0o666))
	if _, refusal := f.LoadPersistent(); refusal == nil || !strings.Contains(refusal.Message, "chmod go-w") {
		t.Errorf("load: %v", refusal)
	}
	f.refuse(request(0, "persist.a", "1"), codes.FailedPrecondition, sysprop.CodeSetFailed, "chmod go-w")
	f.want(persistentReady+"=true", "persist.a")
}

// together makes the sets while the disk is busy, so that they queue up in order.
func (f *fixture) together(sets ...func()) {
	f.disk <- struct{}{}
	for _, set := range sets {
		go set()
		synctest.Wait()
	}
	f.want("persist.n0")
	<-f.disk
	synctest.Wait()
}

func TestConcurrentSetsShareOneWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := boot(t, files{storePath: ""})
		f.loadPersistent()
		watch := must.Get(unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC))
		defer unix.Close(watch)
		must.Get(unix.InotifyAddWatch(watch, f.Path(propstore.Dir), unix.IN_MOVED_TO|unix.IN_CREATE))
		var sets []func()
		for i := range 50 {
			sets = append(sets, func() { f.put(fmt.Sprint("persist.n", i), "1") })
		}
		f.together(sets...)
		f.put("persist.n0", "1") // Unchanged, so not written.

		events, count := make([]byte, 1<<16), 0
		for events = events[:must.Get(unix.Read(watch, events))]; len(events) > 0; count++ {
			events = events[unix.SizeofInotifyEvent+(*unix.InotifyEvent)(unsafe.Pointer(&events[0])).Len:]
		}
		if n := len(must.Get(propstore.Read(f.Path(storePath))).Records); n != 50 || count != 2 {
			t.Errorf("%d records after %d events; want 50 after one creation and one rename", n, count)
		}
	})
}

func TestDiskKeepsOnlyWhatWasSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := boot(t, files{"/proc/cmdline": "androidboot.property_area_size=4k", "/vendor/etc/property_permissions": "user shell persist."})
		f.loadPersistent()
		retried := request(0, "persist.n0", "first")
		retried.ID = "id"
		f.together(
			func() { f.accept(retried) },
			func() { f.accept(request(shell, "persist.n1", "fits")) },
			func() {
				f.refuse(request(shell, "persist.n2", "no"), codes.ResourceExhausted, sysprop.CodeSetFailed, "uid 2000 cannot add")
			},
			func() { f.put("persist.n0", "second") },
			func() { f.accept(retried) },
		)
		f.wantOnDisk("[{persist.n0 second} {persist.n1 fits}]")
	})
}

func TestAStoreThatIsRemovedOrEmptiedIsRebuilt(t *testing.T) {
	for _, lose := range []func(string) error{os.Remove, func(path string) error { return os.Truncate(path, 0) }} {
		f := boot(t, files{"/data/property/persist.a": "1"})
		f.put("persist.early", "never saved")
		f.loadPersistent()
		f.put("persist.b", "2")
		must.Do(lose(f.Path(storePath)))
		f.put("persist.c", "3")
		f.wantOnDisk("[{persist.a 1} {persist.b 2} {persist.c 3}]")
	}
}

func TestAUsedNextBootValueCannotUndoANewerOne(t *testing.T) {
	f := boot(t, nil)
	f.loadPersistent()
	f.put("next_boot.persist.a", "staged")
	before := string(must.Get(os.ReadFile(f.Path(storePath))))
	f.reboot()
	f.loadPersistent()
	f.Write(files{storePath: before}) // As if the disk had been read-only.
	f.put("persist.a", "newer")
	f.reboot()
	f.loadPersistent()
	f.want("persist.a=newer")
}

func TestARebootBringsNoNewShare(t *testing.T) {
	for _, prefix := range []string{"persist.radio.", "next_boot.persist.radio."} {
		f := boot(t, files{"/proc/cmdline": "androidboot.property_area_size=64k"})
		for round := range 3 {
			f.loadPersistent()
			added := 0
			for ; ; added++ {
				if _, refusal := f.Set(t.Context(), request(1001, fmt.Sprint(prefix, round, "x", added), "1")); refusal != nil {
					break
				}
			}
			if (added > 0) != (round == 0) {
				t.Errorf("%s: boot %d added %d names", prefix, round, added)
			}
			f.accept(request(1000, fmt.Sprint("persist.sys.other", round), "1"))
			f.reboot()
		}
	}
}
