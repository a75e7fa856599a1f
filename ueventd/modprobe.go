package ueventd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/kmod"
)

const modprobeUsage = `usage: modprobe [FLAG...] MODULE [OPTION...]
       modprobe [FLAG...] -a|-r|-D MODULE...

Loads a kernel module, by its name or an alias, with those that it needs.

  -a, --all[=FILE]     load each MODULE, and each that FILE lists
  -d, --dirname DIR    use the tables in DIR and not the usual ones; repeatable
  -D, --show-depends   print the files that it would load, and load none
  -r, --remove         unload each MODULE
  -q, --quiet          say nothing of a module that does not exist
  -v, --verbose        name each module that is loaded
  -b, -s               accepted for Android's scripts
`

// noFile is the value of a bare --all.
const noFile = "\x00"

type modprobe struct {
	list                         string
	dirs                         []string
	show, remove, quiet, verbose bool
	stdout, stderr               io.Writer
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
	if m.list == "" && !m.show && !m.remove {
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
	flags.BoolP("use-blocklist", "b", false, "")
	flags.BoolP("syslog", "s", false, "")
	switch err := flags.Parse(args); {
	case err != nil:
		return nil, err
	case m.show && m.remove:
		return nil, errors.New("-D and -r do not go together")
	case flags.NArg() == 0 && (m.list == "" || m.list == noFile):
		return nil, errors.New("name a module")
	}
	return flags.Args(), nil
}

func (m *modprobe) serve(tables *kmod.Tables, request string, options []string) error {
	switch {
	case m.remove:
		err := unix.DeleteModule(string(kmod.NameOf(request)), unix.O_NONBLOCK)
		if errors.Is(err, unix.EAGAIN) {
			return fmt.Errorf("unload %s: it is in use", request)
		} else if err != nil && !errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("unload %s: %w", request, err)
		}
		return nil
	case m.show:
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

func (m *modprobe) complain(err error) {
	fmt.Fprintln(m.stderr, "modprobe:", console.Escape(err.Error()))
}
