package system

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/shortage"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/held"
	"github.com/initkit/initkit/supervisord/internal/selinux"
	"github.com/initkit/initkit/supervisord/internal/spawn"
	"github.com/initkit/initkit/supervisord/internal/taskprofile"
)

// Launcher creates the services' processes, and ends them. It does one thing at a time for each service.
type Launcher struct {
	Held     *held.Store
	Cgroups  *cgroup.Tree
	Property expand.Lookup
}

// preparation is one launch on its way to the fork.
type preparation struct {
	*Launcher
	*core.Launch
	place  *spawn.Place
	spec   spawn.Spec
	env    []rc.Variable
	owned  []*os.File
	result core.Result
}

// Listen binds the sockets of a service that starts on demand.
func (l *Launcher) Listen(launch *core.Launch) core.Result {
	l.dropSockets(launch.Service, kept(launch))
	for _, listener := range kept(launch) {
		if _, err := l.keptSocket(launch.Service, listener); err != nil {
			return core.Result{Error: err.Error(), Shortage: shortage.Is(err)}
		}
	}
	return core.Result{}
}

// Start creates a service's process.
func (l *Launcher) Start(launch *core.Launch, place *spawn.Place, stdout, stderr *os.File) core.Result {
	program := launch.Argv[0]
	dir := cmp.Or(launch.Setup.WorkingDir, launch.Dir)
	path := filepath.Join("/", launch.Root, program)
	if !filepath.IsAbs(program) {
		path = filepath.Join("/", launch.Root, dir, program)
	}
	// Under another root, a symlink means something else from here.
	if _, err := os.Stat(path); (errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR)) && (launch.Root == "" || !exists(path)) {
		result := core.Result{Error: "there is no program " + program, NotFound: true}
		if !filepath.IsAbs(program) {
			result.Error += " (write its whole path)"
		}
		return result
	}
	setup := launch.Setup
	p := preparation{Launcher: l, Launch: launch, place: place, env: slices.Concat([]rc.Variable{{Name: "PATH", Value: layout.Path}}, launch.Env), spec: spawn.Spec{
		Argv: launch.Argv, Identity: launch.Identity, Root: launch.Root, Dir: dir,
		Capabilities: setup.Capabilities, NoNewPrivileges: setup.NoNewPrivileges, Namespaces: setup.Namespaces,
		Limits: slices.Concat(launch.Limits, setup.Rlimits), Priority: setup.Priority, IOPriority: setup.IOPriority, Stopped: setup.Sigstop,
	}}
	if err := p.start(path, stdout, stderr); err != nil {
		p.result.Error, p.result.NotFound = explainLaunch(err, program), errors.Is(err, errNoConsole)
		p.result.Shortage = shortage.Is(err)
	}
	for _, file := range p.owned {
		_ = file.Close() // The process has its own copies.
	}
	return p.result
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (p *preparation) start(path string, stdout, stderr *os.File) error {
	p.dropSockets(p.Service, kept(p.Launch))
	for _, step := range []func() error{
		func() error { return p.label(path) }, func() error { return p.standardStreams(stdout, stderr) }, p.listeners, p.notifications,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	p.androidFiles()
	p.tune()
	p.spec.Env = flatten(p.env)
	pid, refused, err := spawn.Start(p.spec, p.place)
	for _, err := range refused {
		p.refuse(err)
	}
	p.result.PID = pid
	return err
}

// refuse notes some tuning that the launch goes without.
func (p *preparation) refuse(err error) { p.result.Refused = append(p.result.Refused, err.Error()) }

func (p *preparation) label(program string) (err error) {
	switch {
	case p.Setup.Label == "" && p.Domain == "":
	case !selinux.Enabled():
		p.result.Skipped = &rc.Skip{Keyword: "seclabel", Support: rc.SELinux}
	case p.Setup.Label != "":
		p.spec.Label, err = p.Setup.Label, selinux.Check(p.Setup.Label)
	default:
		p.spec.Label, err = selinux.Transition(p.Domain, program)
	}
	if err != nil {
		return fmt.Errorf("set seclabel: %w", err)
	}
	return nil
}

func (p *preparation) tune() {
	profiles := taskprofile.Resolve("/", p.Setup.TaskProfiles, p.Identity.User)
	settings := slices.Concat(profiles.Settings, cgroup.Limits(p.Setup.Resources))
	group, refused := p.Cgroups.Prepare(p.Service, settings)
	if p.Setup.Priority != nil {
		p.Cgroups.Weigh(p.Service, *p.Setup.Priority, settings)
	}
	for _, err := range append(profiles.Problems, refused...) {
		p.refuse(err)
	}
	if p.Setup.Resources.Swappiness != nil {
		p.refuse(errors.New("set memcg.swappiness: cgroup v2 has none"))
	}
	write := func(w spawn.Write) { p.spec.Writes = append(p.spec.Writes, w) }
	if group != nil {
		write(spawn.Write{Stage: "join its cgroup", Dir: p.own(group), Path: "cgroup.procs", Text: "0", Own: true})
	}
	if score := p.Setup.OOMScoreAdjust; score != nil {
		write(spawn.Write{Stage: "set oom_score_adjust", Path: "/proc/self/oom_score_adj", Text: strconv.Itoa(*score)})
	}
	for _, path := range p.Setup.PIDFiles {
		if file, err := p.pidFile(path); err != nil {
			p.refuse(err)
		} else {
			write(spawn.Write{Stage: "write its pid to " + spawn.Stage(path), File: file})
		}
	}
	p.spec.Writes, p.spec.TimerSlack = append(p.spec.Writes, profiles.Writes...), profiles.TimerSlack
}

// flatten keeps the last value of each name.
func flatten(env []rc.Variable) []string {
	var entries []string
	for i, v := range env {
		if !slices.ContainsFunc(env[i+1:], func(later rc.Variable) bool { return later.Name == v.Name }) {
			entries = append(entries, v.Name+"="+v.Value)
		}
	}
	return entries
}

func explainLaunch(err error, program string) string {
	failure, ok := errors.AsType[*spawn.StageError](err)
	switch {
	case !ok:
		return err.Error()
	case failure.Stage == spawn.SetUser || failure.Stage == spawn.SetGroup || failure.Stage == spawn.SetGroups:
		return explainUnmapped(err).Error()
	case failure.Stage != spawn.Execute:
		return err.Error()
	}
	hints := map[unix.Errno]string{
		unix.ENOENT:  " (its interpreter is missing, or its #! line ends in CRLF)",
		unix.ENOEXEC: " (a script needs a #! line)",
		unix.EACCES:  " (its user must be allowed to execute it)",
	}
	return fmt.Sprintf("execute %s: %v%s", program, failure.Err, hints[failure.Err])
}

// Signal signals a service's process group, and its main process if that has left
// the group. SIGKILL is for all of its cgroup too.
func (l *Launcher) Signal(service rc.ServiceName, pid proc.PID, signal unix.Signal) {
	group, err := unix.Getpgid(int(pid))
	_ = unix.Kill(-int(pid), signal) // They may all have ended.
	if err == nil && group != int(pid) {
		_ = unix.Kill(int(pid), signal)
	}
	if signal == unix.SIGKILL && service != "" {
		l.Cgroups.Kill(service)
	}
}
