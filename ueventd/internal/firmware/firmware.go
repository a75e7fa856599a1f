// Package firmware answers the kernel's requests for firmware that it could not
// find by itself.
package firmware

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/ueventd/internal/sysfs"
)

// BootingFile exists for as long as a missing file is worth waiting for.
const BootingFile = "/dev/.booting"

const (
	maxRequests = 256
	// retryPeriod is a timer because a file can arrive by a mount, a link or a copy.
	// It runs only during boot, while the kernel waits, which by default is a minute.
	retryPeriod = 100 * time.Millisecond
)

// What the file "loading" takes.
const (
	begin  = "1"
	finish = "0"
	abort  = "-1"
)

// Server serves each request apart from the others.
type Server struct {
	root   string
	sys    sysfs.Dir
	config *ueventrc.Config
	log    *console.Log

	mu      sync.Mutex
	pending map[sysfs.Instance]string
}

// New returns a server for the device at root.
func New(root string, config *ueventrc.Config, log *console.Log) *Server {
	return &Server{root: root, sys: sysfs.Dir(filepath.Join(root, "sys")), config: config, log: log, pending: map[sysfs.Instance]string{}}
}

// Pending returns the names that the kernel is waiting for.
func (s *Server) Pending() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Values(s.pending))
}

// Handle begins to serve the event, if it is a request that is not being served.
// If ctx ends first, the request is left for a successor.
func (s *Server) Handle(ctx context.Context, e uevent.Event) {
	name := e.Get("FIRMWARE")
	if e.Subsystem != "firmware" || e.Action != uevent.Add || name == "" {
		return
	}
	// A later request for the same file has the same path, but not the same folder.
	instance := s.sys.Instance(e.DevPath)
	dir, err := os.OpenRoot(s.sys.Path(e.DevPath))
	if err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	_, served := s.pending[instance]
	// A device for uploads from user space looks like a request, but for its status.
	if served || !has(dir, "loading") || has(dir, "status") || instance != s.sys.Instance(e.DevPath) {
		dir.Close()
		return
	}
	crowded := len(s.pending) >= maxRequests
	s.pending[instance] = name
	go func() {
		defer dir.Close()
		err := fmt.Errorf("%d other requests are waiting", maxRequests)
		if !crowded {
			err = s.serve(ctx, dir, s.choose(ctx, e.DevPath, name))
		}
		if err != nil && ctx.Err() == nil {
			s.log.Printf("firmware %q for %s: %v", name, e.DevPath, err)
			_ = control(dir, abort) // The kernel may have given up already.
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.pending, instance)
	}()
}

func has(dir *os.Root, file string) bool {
	_, err := dir.Stat(file)
	return err == nil
}

// choose lets the first handler that matches name another file.
func (s *Server) choose(ctx context.Context, devPath, name string) string {
	i := slices.IndexFunc(s.config.FirmwareHandlers, func(h ueventrc.FirmwareHandler) bool { return h.DevPath.Match(devPath) })
	if i < 0 {
		return name
	}
	handler := s.config.FirmwareHandlers[i]
	chosen, complaint, err := handler.Program.Ask(ctx, "FIRMWARE="+name, "DEVPATH="+devPath)
	if complaint != "" {
		s.log.Printf("%s: the handler said: %s", handler.Position, complaint)
	}
	if err == nil && !confined(chosen) {
		err = fmt.Errorf("%q cannot name a firmware file", chosen)
	}
	if err != nil {
		s.log.Printf("%s: %v; using %q", handler.Position, err, name)
		return name
	}
	return chosen
}

// confined reports whether a name stays in the folder that it is joined to.
func confined(name string) bool {
	return name != "" && !slices.Contains(strings.Split(name, "/"), "..")
}

func (s *Server) serve(ctx context.Context, dir *os.Root, name string) error {
	if !confined(name) {
		return errors.New("the name leads out of the firmware folders")
	}
	for {
		// In this order, so that there is one more look after the boot has ended.
		_, booted := os.Lstat(filepath.Join(s.root, BootingFile))
		file, err := s.find(name)
		if err == nil {
			defer file.Close()
			return send(dir, file)
		}
		if booted != nil || !has(dir, "loading") {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryPeriod):
		}
	}
}

func (s *Server) find(name string) (*os.File, error) {
	dirs := slices.Clone(s.config.FirmwareDirs)
	if len(dirs) == 0 { // Old releases had these built in.
		dirs = []string{"/etc/firmware", "/vendor/firmware", "/firmware/image"}
	}
	apexes, _ := os.ReadDir(filepath.Join(s.root, "apex"))
	for _, apex := range apexes {
		if !strings.Contains(apex.Name(), "@") {
			dirs = append(dirs, "/apex/"+apex.Name()+"/etc/firmware")
		}
	}
	failure := fmt.Errorf("%q is in none of: %s", name, strings.Join(dirs, " "))
	for _, dir := range dirs {
		path := filepath.Join(s.root, dir, name)
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			return os.Open(path)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			failure = err
		}
	}
	return nil, failure
}

// send starts afresh, so it also finishes what a predecessor was killed in.
func send(dir *os.Root, file io.Reader) error {
	if err := control(dir, begin); err != nil {
		return err
	}
	if err := write(dir, "data", file); err != nil {
		return err
	}
	return control(dir, finish)
}

func control(dir *os.Root, value string) error {
	return write(dir, "loading", strings.NewReader(value))
}

func write(dir *os.Root, name string, from io.Reader) error {
	file, err := dir.OpenFile(name, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(struct{ io.Writer }{file}, from) // Plain writes: sysfs is no place for copy_file_range.
	return errors.Join(err, file.Close())
}
