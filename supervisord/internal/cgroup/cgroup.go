// Package cgroup gives each service a control group, version 2, which holds all
// of its descendants whatever they do to get away.
//
//	BASE                    PID 1's cgroup
//	├── initkit/NAME.service
//	└── initkit.init        the daemons, once a limit needs BASE to be empty
//
// A controller is enabled only when a limit asks for it, since Android's rc files
// may want it for a hierarchy of version 1.
package cgroup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
)

const (
	servicesDir = "initkit"
	daemonsDir  = "initkit.init"
)

// Tree is the services' cgroups. The nil Tree stands for a device that has none. Any goroutine may use it.
type Tree struct {
	// base stays usable when an rc file mounts something over its path.
	base *os.Root

	mu sync.Mutex
	// lingering are the cgroups whose last processes were still dying when they were to go.
	lingering []rc.ServiceName
}

// Open returns nil unless PID 1's cgroup is the device's own, and can be written.
func Open() *Tree {
	membership, _ := os.ReadFile("/proc/1/cgroup")
	_, own, _ := strings.Cut("\n"+string(membership), "\n0::")
	own, _, _ = strings.Cut(own, "\n")
	own = strings.TrimSuffix(own, "/"+daemonsDir) + "/"
	mounts, _ := os.ReadFile("/proc/self/mountinfo")
	for line := range strings.Lines(string(mounts)) {
		const root, mountPoint = 3, 4
		fields := strings.Fields(line)
		if !strings.Contains(line, " - cgroup2 ") || len(fields) <= mountPoint {
			continue
		}
		below, visible := strings.CutPrefix(own, strings.TrimSuffix(fields[root], "/")+"/")
		base, err := os.OpenRoot(path.Join(fields[mountPoint], below))
		if err != nil {
			continue
		}
		if t := (&Tree{base: base}); visible && !t.belongsToHost() && base.MkdirAll(servicesDir, 0o755) == nil && t.writable() {
			return t
		}
		_ = base.Close()
	}
	return nil
}

// belongsToHost reports whether a container was left in a cgroup of its host, whose services
// may have the same names as ours. That is the machine's root, or one with other processes.
func (t *Tree) belongsToHost() bool {
	if !proc.Contained("") {
		return false
	}
	if t.read("cgroup.type") == "" {
		return true
	}
	if _, err := t.base.Stat(servicesDir); err == nil {
		return false // A predecessor has found it to be ours.
	}
	return slices.Contains(strings.Fields(t.read("cgroup.procs")), "0") // That is a process of another pid namespace.
}

func (t *Tree) writable() bool {
	file, err := t.base.OpenFile("cgroup.procs", os.O_WRONLY, 0)
	return err == nil && file.Close() == nil
}

// The suffix keeps a name apart from the kernel's own files.
func dir(service rc.ServiceName) string { return servicesDir + "/" + string(service) + ".service" }

func (t *Tree) write(name, text string) error {
	file, err := t.base.OpenFile(name, os.O_WRONLY, 0)
	if err == nil {
		_, err = file.WriteString(text)
		_ = file.Close()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func (t *Tree) read(name string) string {
	data, _ := t.base.ReadFile(name) // A controller that is off has no files.
	return string(data)
}

// Setting is a value for one of a cgroup's files.
type Setting struct{ File, Value string }

// Prepare returns the service's cgroup, with the settings and no others, and what was refused.
func (t *Tree) Prepare(service rc.ServiceName, settings []Setting) (group *os.File, refused []error) {
	if t == nil {
		for _, s := range settings {
			refused = append(refused, fmt.Errorf("set %s: there is no writable cgroup v2", s.File))
		}
		return nil, refused
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lingering = slices.DeleteFunc(t.lingering, func(name rc.ServiceName) bool { return name == service })
	err := t.base.Mkdir(dir(service), 0o755)
	if errors.Is(err, fs.ErrExist) {
		for _, s := range unlimited {
			_ = t.write(dir(service)+"/"+s.File, s.Value) // Its controller may be off.
		}
		err = nil
	}
	if err == nil {
		group, err = t.base.Open(dir(service))
	}
	if err != nil {
		return nil, []error{fmt.Errorf("create its cgroup: %w", err)}
	}
	for _, s := range settings {
		controller, _, _ := strings.Cut(s.File, ".")
		err := t.enable(controller)
		// The kernel protects a cgroup only as far as it protects its parent.
		if err == nil && (s.File == "memory.low" || s.File == "memory.min") {
			err = t.write(servicesDir+"/"+s.File, "max")
		}
		if err == nil {
			err = t.write(dir(service)+"/"+s.File, s.Value)
		}
		if err != nil {
			refused = append(refused, fmt.Errorf("set %s: %w", s.File, err))
		}
	}
	return group, refused
}

func (t *Tree) enable(controller string) error {
	if controller == "cgroup" {
		return nil
	}
	if !slices.Contains(strings.Fields(t.read("cgroup.controllers")), controller) {
		return fmt.Errorf("cgroup v2 has no %s controller here", controller)
	}
	// Only the machine's root, which has no type, can hold processes beside limited children.
	if t.read("cgroup.type") != "" && t.base.MkdirAll(daemonsDir, 0o755) == nil {
		for pid := range strings.FieldsSeq(t.read("cgroup.procs")) {
			_ = t.write(daemonsDir+"/cgroup.procs", pid) // It may have ended; else the next write fails.
		}
	}
	const services = servicesDir + "/cgroup.subtree_control"
	wasOn := slices.Contains(strings.Fields(t.read(services)), controller)
	err := errors.Join(t.write("cgroup.subtree_control", "+"+controller), t.write(services, "+"+controller))
	if err == nil && controller == "cpu" && !wasOn {
		t.weighRunning()
	}
	return err
}

// Members returns the service's processes, and whether it has a cgroup.
func (t *Tree) Members(service rc.ServiceName) (pids []proc.PID, ok bool) {
	if t == nil {
		return nil, false
	}
	err := fs.WalkDir(t.base.FS(), dir(service), func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() {
			for word := range strings.FieldsSeq(t.read(name + "/cgroup.procs")) {
				// One of another pid namespace reads as 0.
				if pid, _ := strconv.Atoi(word); pid > 0 {
					pids = append(pids, proc.PID(pid))
				}
			}
		}
		return err
	})
	return pids, err == nil
}

// Kill kills all of the service's processes.
func (t *Tree) Kill(service rc.ServiceName) {
	if t == nil || t.write(dir(service)+"/cgroup.kill", "1") == nil {
		return
	}
	// Linux before 5.14 has no such file. Repeat while those that were listed have forked others.
	killed := map[proc.PID]bool{}
	for before := -1; before < len(killed); {
		before = len(killed)
		pids, _ := t.Members(service)
		for _, pid := range pids {
			killed[pid] = true
			_ = unix.Kill(int(pid), unix.SIGKILL) // It may have just ended.
		}
	}
}

// Remove removes the cgroup of a service that has stopped.
func (t *Tree) Remove(service rc.ServiceName) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.Contains(t.lingering, service) {
		t.lingering = append(t.lingering, service)
	}
	t.lingering = slices.DeleteFunc(t.lingering, func(name rc.ServiceName) bool { return !errors.Is(t.base.Remove(dir(name)), unix.EBUSY) })
}
