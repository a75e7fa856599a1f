package reaper

import (
	"fmt"
	"os"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
)

const (
	// A daemon that fails by itself maxFailures times in a row, each within
	// settleTime of its start or by a hang before its first answer, cannot stay up.
	maxFailures = 5
	settleTime  = 2 * time.Second
	retryStep   = 50 * time.Millisecond
	// minLife spaces the starts of a daemon that something kills each time.
	minLife = 20 * time.Millisecond
)

// daemon is propd or supervisord.
type daemon struct {
	name   string
	linked bool
	// The sockets stay open here, so that a client that connects while the
	// daemon is down waits in the backlog instead of failing.
	sockets []sockets.Spec
	bound   map[string]*os.File

	program  program
	pid      proc.PID
	vigil    *vigil
	started  time.Duration
	failures int
	// worked is set once any of its processes has got as far as that.
	worked bool
}

func coreDaemons() []*daemon {
	all := []*daemon{
		{name: "propd", sockets: []sockets.Spec{sockets.API("propd"), sockets.PropertyService(), sockets.PropertyServiceForSystem()}},
		{name: "supervisord", sockets: []sockets.Spec{sockets.API("supervisord")}, linked: true},
	}
	for _, d := range all {
		d.program.name = d.name
	}
	return all
}

func (r *reaper) daemonWith(pid proc.PID) *daemon {
	for _, d := range r.daemons {
		if d.pid == pid {
			return d
		}
	}
	return nil
}

func (r *reaper) start(d *daemon) {
	d.started = proc.Now()
	if err := r.spawn(d); err != nil {
		r.retry(d, "cannot start: "+err.Error(), true)
	}
}

// handedLink is a link that a daemon finds by a variable, and what serves PID 1's end.
type handedLink struct {
	variable string
	serve    func(initlink.Link)
}

func (r *reaper) linksOf(d *daemon) (links []handedLink) {
	if d.linked {
		links = []handedLink{{initlink.Variable, func(l initlink.Link) { r.attach(&l) }}, {initlink.StoreVariable, r.store.attach}}
	}
	return append(links, handedLink{initlink.PulseVariable, func(l initlink.Link) { r.watch(d, l) }})
}

func (r *reaper) spawn(d *daemon) error {
	attr := syscall.ProcAttr{
		Dir: "/",
		// Each processor costs memory, and work that moves between two is slower.
		Env:   []string{"PATH=" + layout.Path, "GOMAXPROCS=1"},
		Files: []uintptr{0, 1, 2},
		// In a session of its own, a ^C on a container's terminal reaches PID 1 alone.
		Sys: &syscall.SysProcAttr{Setsid: true},
	}
	hand := func(variable string, file *os.File) {
		attr.Env = append(attr.Env, variable+"="+strconv.Itoa(len(attr.Files)))
		attr.Files = append(attr.Files, file.Fd())
	}
	for _, spec := range d.sockets {
		file, err := d.socket(spec)
		if err != nil {
			return err
		}
		hand(sockets.EnvName(spec.Name), file)
	}
	for _, l := range r.linksOf(d) {
		ours, theirs, err := initlink.Pair()
		if err != nil {
			return err
		}
		defer theirs.Close()
		hand(l.variable, theirs)
		l.serve(ours)
	}
	if d.worked {
		attr.Env = append(attr.Env, initlink.ResumeVariable+"=1")
	}
	path, err := d.program.next()
	if err != nil {
		return err
	}
	pid, err := syscall.ForkExec(path, []string{path}, &attr)
	if err != nil {
		return fmt.Errorf("execute %s: %w", path, err)
	}
	d.pid = proc.PID(pid)
	return nil
}

func (d *daemon) socket(spec sockets.Spec) (*os.File, error) {
	if file := d.bound[spec.Name]; file != nil {
		return file, nil
	}
	file, err := sockets.Bind(layout.SocketDir, spec)
	if err != nil && spec.GID != 0 {
		spec.GID = 0 // A user namespace may map no other group.
		file, err = sockets.Bind(layout.SocketDir, spec)
	}
	if d.bound == nil {
		d.bound = map[string]*os.File{}
	}
	d.bound[spec.Name] = file
	return file, err
}

func (r *reaper) died(d *daemon, exit proc.Exit) {
	v := d.vigil
	d.pid = 0
	v.link.HangUp()
	if r.finishing {
		return
	}
	what := exit.String()
	// Being told to go is no sign that it cannot run. A new program that just ends was not told.
	told := exit.Clean() && (v.worked || !d.program.isReplacement()) || exit.Signal == unix.SIGKILL || exit.Signal == unix.SIGTERM
	// Nor has one that never began to work settled, however long it took to fail.
	failed := !told && (proc.Now()-d.started < settleTime || !v.worked && d.program.isReplacement())
	if v.hung {
		what, failed = "hung", !v.answered
	}
	if v.worked && !failed {
		d.program.approve()
	}
	r.retry(d, what, failed)
}

func (r *reaper) retry(d *daemon, what string, failed bool) {
	if d.linked {
		r.link = nil
	}
	if failed {
		if err := lacking(); err != nil {
			r.log.Printf("%s %s; starting it again once there is room (%v)", d.name, what, err)
			time.AfterFunc(shortageDelay, func() { r.due <- d })
			return
		}
	}
	if d.failures++; !failed {
		d.failures = 0
	}
	switch {
	case d.failures < maxFailures:
		r.log.Printf("%s %s; starting it again", d.name, what)
	case d.program.retreat():
		r.log.Errorf("%s %s; it cannot stay up, so the program that it replaced runs again", d.name, what)
		d.failures = 0
	default:
		r.giveUp(d, what)
		return
	}
	delay := max(time.Duration(d.failures)*retryStep, minLife-(proc.Now()-d.started))
	time.AfterFunc(delay, func() { r.due <- d })
}
