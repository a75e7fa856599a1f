package ueventd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/syslog"
	"os"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/kmod"
	"github.com/initkit/initkit/internal/proc"
)

const modprobeUsage = `usage: modprobe [FLAG...] MODULE [OPTION...]
       modprobe [FLAG...] -a|-r|-D MODULE...
       modprobe [FLAG...] -l [PATTERN...]

Loads a kernel module, by its name or an alias, with those that it needs.

  -a, --all[=FILE]     load each MODULE, and each that FILE lists
  -b, --use-blocklist  refuse a module that a blocklist or a blacklist names
  -d, --dirname DIR    use the tables in DIR and not the usual ones; repeatable
  -D, --show-depends   print the files that it would load, and load none
  -l, --list           print the modules that match each PATTERN
  -n, --dry-run        load and unload nothing
  -r, --remove         unload each MODULE, and those that only it needed
  -q, --quiet          say nothing of a module that does not exist
  -s, --syslog         send messages to /dev/log too
  -v, --verbose        name each module that is loaded
`

// noFile is the value of a bare --all.
const noFile = "\x00"

type modprobe struct {
	list                              string
	dirs                              []string
	show, remove, match, dryRun       bool
	blocklist, quiet, syslog, verbose bool
	stdout, stderr                    io.Writer
}

// Modprobe runs modprobe, for people and for the kernel, and returns its exit status.
func Modprobe(args []string) int {
	return (&modprobe{stdout: os.Stdout, stderr: os.Stderr}).run(args)
}

func (m *modprobe) run(args []string) (status int) {
	requests, err := m.parse(args)
	if errors.Is(err, pflag.ErrHelp) {
		fmt.Fprint(m.stdout, modprobeUsage)
		return 0
	} else if err != nil {
		m.complain(err)
		fmt.Fprint(m.stderr, modprobeUsage)
		return 2
	}
	var options []string
	if m.list == "" && !m.show && !m.remove && !m.match {
		requests, options = requests[:1], requests[1:]
	} else if m.list != "" && m.list != noFile {
		listed, err := kmod.ReadList(m.list)
		if err != nil {
			m.complain(err)
			return 1
		}
		requests = append(listed, requests...)
	}
	tables := kmod.ReadDevice("/", m.dirs...)
	if m.blocklist {
		tables.BlockByName()
	} else if !startedByKernel() {
		tables.IgnoreBlocklist()
	}
	for _, problem := range tables.Problems {
		m.complain(problem)
	}
	for _, request := range requests {
		err := m.serve(tables, request, options)
		if err != nil && (!m.quiet || !errors.Is(err, kmod.ErrNotFound)) {
			m.complain(err)
		}
		// A list is shared by many devices, each of which blocks some of it.
		if err != nil && (m.list == "" || !errors.Is(err, kmod.ErrBlocked)) {
			status = 1
		}
	}
	return status
}

// startedByKernel reports whether the kernel has started this process, to load a module on demand.
func startedByKernel() bool {
	return proc.IsKernelThread(proc.PID(os.Getppid()))
}

func (m *modprobe) parse(args []string) ([]string, error) {
	flags := pflag.NewFlagSet("modprobe", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVarP(&m.list, "all", "a", "", "")
	flags.Lookup("all").NoOptDefVal = noFile
	flags.StringArrayVarP(&m.dirs, "dirname", "d", nil, "")
	flags.BoolVarP(&m.show, "show-depends", "D", false, "")
	flags.BoolVarP(&m.remove, "remove", "r", false, "")
	flags.BoolVarP(&m.quiet, "quiet", "q", false, "")
	flags.BoolVarP(&m.verbose, "verbose", "v", false, "")
	flags.BoolVarP(&m.match, "list", "l", false, "")
	flags.BoolVarP(&m.dryRun, "dry-run", "n", false, "")
	flags.BoolVarP(&m.blocklist, "use-blocklist", "b", false, "")
	flags.BoolVar(&m.blocklist, "use-blacklist", false, "")
	flags.BoolVarP(&m.syslog, "syslog", "s", false, "")
	switch err := flags.Parse(args); {
	case err != nil:
		return nil, err
	case m.show && m.remove, m.match && (m.show || m.remove):
		return nil, errors.New("-D, -l and -r do not go together")
	case m.match && flags.NArg() == 0:
		return []string{"*"}, nil
	case flags.NArg() == 0 && (m.list == "" || m.list == noFile):
		return nil, errors.New("name a module")
	}
	return flags.Args(), nil
}

func (m *modprobe) serve(tables *kmod.Tables, request string, options []string) error {
	switch {
	case m.match:
		for _, name := range tables.List(request) {
			fmt.Fprintln(m.stdout, name)
		}
		return nil
	case m.remove:
		return m.unloadAll(tables, request)
	case m.dryRun && !m.show && !m.verbose:
		_, err := tables.Resolve(request)
		return err
	case m.show || m.dryRun:
		modules, err := tables.Resolve(request)
		for _, module := range modules {
			fmt.Fprintln(m.stdout, "insmod", module.Path)
		}
		return err
	}
	for i, option := range options {
		// The shell has taken the quotes that the kernel needs.
		if key, value, ok := strings.Cut(option, "="); ok && strings.Contains(value, " ") && !strings.ContainsAny(value, `"=`) {
			options[i] = key + `="` + value + `"`
		}
	}
	loaded, err := tables.Load(context.Background(), request, options...)
	for _, name := range loaded {
		if m.verbose {
			fmt.Fprintln(m.stdout, "loaded", name)
		}
	}
	return err
}

func (m *modprobe) unloadAll(tables *kmod.Tables, request string) (err error) {
	names, _ := tables.StandsFor(request)
	// One that insmod has loaded need not be in the tables.
	if _, statErr := os.Stat("/sys/module/" + string(kmod.NameOf(request)) + "/initstate"); statErr == nil {
		names = []kmod.Name{kmod.NameOf(request)}
	}
	if len(names) == 0 {
		return fmt.Errorf("%s: %w", request, kmod.ErrNotFound)
	}
	if m.dryRun {
		return nil
	}
	for _, name := range names {
		err = errors.Join(err, unload(tables, name))
	}
	return err
}

func unload(tables *kmod.Tables, name kmod.Name) error {
	switch err := unix.DeleteModule(string(name), unix.O_NONBLOCK); {
	case errors.Is(err, unix.ENOENT):
		return nil
	case errors.Is(err, unix.EAGAIN):
		return fmt.Errorf("unload %s: it is in use", name)
	case err != nil:
		return fmt.Errorf("unload %s: %w", name, err)
	}
	for _, need := range tables.Needs(name) {
		_ = unix.DeleteModule(string(need), unix.O_NONBLOCK) // Another may still use it.
	}
	return nil
}

func (m *modprobe) complain(err error) {
	text := console.Escape(err.Error())
	fmt.Fprintln(m.stderr, "modprobe:", text)
	if !m.syslog {
		return
	}
	if log, err := syslog.New(syslog.LOG_DAEMON, "modprobe"); err == nil { // A device may have no log.
		_, _ = log.Err(text), log.Close()
	}
}
