package devices

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/modules"
	"github.com/initkit/initkit/ueventd/internal/naming"
)

// kernel is a sysfs and a /dev in a temporary folder, and a queue of events. The
// nodes are real, with a major number that is set aside for experiments.
type kernel struct {
	t          *testing.T
	root       string
	rules      string
	properties map[string]string
	load       modules.Load

	m      *Manager
	output bytes.Buffer

	mu         sync.Mutex
	plugged    map[string]uevent.Event
	queue      []uevent.Event
	overflowed bool
}

const major = 240

func newKernel(t *testing.T, rules string) *kernel {
	t.Helper()
	k := &kernel{t: t, root: t.TempDir(), rules: rules, plugged: map[string]uevent.Event{}}
	k.load = func(context.Context, string) ([]kmod.Name, error) { return nil, nil }
	probe := filepath.Join(k.root, "probe")
	if err := errors.Join(unix.Mknod(probe, unix.S_IFCHR, int(unix.Mkdev(major, 0))), os.Chown(probe, 1000, 1000), os.Remove(probe)); err != nil {
		t.Skipf("nodes cannot be made here: %v", err)
	}
	for _, dir := range []string{"dev", "sys/bus", "sys/class"} {
		k.must(os.MkdirAll(k.at(dir), 0o755))
	}
	return k
}

func (k *kernel) must(err error) {
	k.t.Helper()
	if err != nil {
		k.t.Fatal(err)
	}
}

func (k *kernel) at(name ...string) string { return filepath.Join(k.root, filepath.Join(name...)) }

func (k *kernel) write(name, text string) {
	k.must(errors.Join(os.MkdirAll(filepath.Dir(k.at(name)), 0o755), os.WriteFile(k.at(name), []byte(text), 0o644)))
}

func (k *kernel) link(name, target string) {
	relative, err := filepath.Rel(path.Dir(name), target)
	k.must(errors.Join(err, os.MkdirAll(filepath.Dir(k.at(name)), 0o755), os.Symlink(relative, k.at(name))))
}

// indexes returns the links in sysfs that lead to a device.
func indexes(e uevent.Event) []string {
	links := []string{"/sys/class/" + e.Subsystem + "/" + path.Base(e.DevPath)}
	if n, ok := naming.NumberOf(e); ok {
		links = append(links, fmt.Sprintf("/sys/dev/%s/%d:%d", map[bool]string{true: "block", false: "char"}[n.Block], n.Major, n.Minor))
	}
	return links
}

// plug adds a device, which has no node if minor is negative.
func (k *kernel) plug(devPath, subsystem string, minor int, variables ...string) {
	if minor >= 0 {
		variables = append([]string{fmt.Sprint("MAJOR=", major), fmt.Sprint("MINOR=", minor)}, variables...)
	}
	e := uevent.New(uevent.Add, devPath, subsystem, variables...)
	k.write("/sys"+devPath+"/uevent", strings.Join(variables, "\n")+"\n")
	k.link("/sys"+devPath+"/subsystem", "/sys/class/"+subsystem)
	for _, link := range indexes(e) {
		k.link(link, "/sys"+devPath)
	}
	k.plugged[devPath] = e
	k.send(e)
}

func (k *kernel) unplug(devPath string) {
	e := k.plugged[devPath]
	for _, link := range indexes(e) {
		k.must(os.Remove(k.at(link)))
	}
	// The folder is kept, because sysfs does not use an inode's number again.
	grave, err := os.MkdirTemp(k.root, "gone")
	k.must(errors.Join(err, os.Rename(k.at("sys", devPath), filepath.Join(grave, "device"))))
	delete(k.plugged, devPath)
	k.send(uevent.New(uevent.Remove, devPath, e.Subsystem))
}

func (k *kernel) send(e uevent.Event) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !k.overflowed {
		k.queue = append(k.queue, e)
	}
}

func (k *kernel) TryReceive() (e uevent.Event, ok bool, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if ok = len(k.queue) > 0; ok {
		e, k.queue = k.queue[0], k.queue[1:]
	} else if k.overflowed {
		k.overflowed, err = false, uevent.ErrOverflow
	}
	return e, ok, err
}

// Wait ends Run after its scan. From then on, the test decides when events are handled.
func (k *kernel) Wait() error { return fs.ErrClosed }

// start ends the manager that there is, whose events are lost, and starts another.
func (k *kernel) start() {
	k.t.Helper()
	if k.m != nil {
		k.m.Log.Flush()
		k.must(k.m.Close())
	}
	k.queue, k.overflowed = nil, false
	config, log := &ueventrc.Config{}, console.New("ueventd", &k.output)
	config.Add(rc.Source{Path: "u.rc", Text: k.rules}, rc.Environment{})
	if config.Diagnostics != nil {
		k.t.Fatal(config.Diagnostics)
	}
	loader := modules.New(func() modules.Load { return k.load }, log)
	go loader.Run(k.t.Context())
	var err error
	k.m, err = Open(k.t.Context(), System{
		Root: k.root, Config: config, Property: func(name string) string { return k.properties[name] }, Log: log, Modules: loader, Source: k,
	})
	k.must(err)
	if err := k.m.Run(); !errors.Is(err, fs.ErrClosed) {
		k.t.Fatal(err)
	}
}

// dev lists the nodes, links and stray files in /dev, once the events are handled.
func (k *kernel) dev() (all []string) {
	k.t.Helper()
	k.must(k.m.Settle(k.t.Context()))
	k.must(filepath.Walk(k.at("dev"), func(file string, info fs.FileInfo, err error) error {
		name := strings.TrimPrefix(file, k.at("dev")+"/")
		if err != nil || info.IsDir() || strings.HasPrefix(name, ".initkit/") {
			return err
		}
		if target, err := os.Readlink(file); err == nil {
			name += " -> " + target
		} else if stat, ok := info.Sys().(*syscall.Stat_t); ok && info.Mode()&fs.ModeDevice != 0 {
			kind := map[bool]string{true: "c", false: "b"}[info.Mode()&fs.ModeCharDevice != 0]
			name += fmt.Sprintf(" %s%d %o %d:%d", kind, unix.Minor(stat.Rdev), info.Mode().Perm(), stat.Uid, stat.Gid)
		}
		all = append(all, name)
		return nil
	}))
	slices.Sort(all)
	return all
}

func (k *kernel) expect(want string) {
	k.t.Helper()
	var lines []string
	for line := range strings.Lines(want) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	slices.Sort(lines)
	if diff := cmp.Diff(lines, k.dev()); diff != "" {
		k.t.Errorf("/dev (-want +got):\n%s%s", diff, k.logged())
	}
}

func (k *kernel) logged() string {
	k.m.Log.Flush()
	return k.output.String()
}
