// Package capture collects the services' output for logd.
//
// Each process gets one pipe for stdout and stderr. PID 1 holds its read end, so it
// never breaks, and supervisord alone reads it, whatever logd is doing. What is
// read goes into a bounded backlog on tmpfs, which logd fetches at its own pace:
//
//	pipe ──splice──▶ stage ──▶ lines ──▶ backlog ──relay──▶ logd
//	                                 └─▶ console
//
// The datagrams of logdw and /dev/log join the same backlog. While no supervisord
// runs, output waits in the pipes and the sockets.
package capture

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/sockets"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/held"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

// Config is what a capture works with.
type Config struct {
	// Dir holds the state. Messages is the FIFO of [console.Shared]. Socket is where logd connects.
	Dir, Messages, Socket string
	// SocketDir is where logdw and syslog go.
	SocketDir string
	Held      *held.Store
	Log       *console.Log
	// Console gets the services' output while Mirror returns true.
	Console *os.File
	Mirror  func() bool
	// Forked returns the pid of a launch that a predecessor was in the middle of, or 0.
	Forked func(launch uint64) proc.PID
}

// Capture is the running collector. A nil one leaves the output on the console.
type Capture struct {
	config  Config
	epoll   *os.File
	epollFD int
	sockets []*intake.Socket
	// Without Mirror, these take the daemons' messages and, while logd is away, the services' output.
	messages, output spill

	// reading is held for a round of reads, which may wait for the console. It is taken before mu.
	reading sync.Mutex
	stage   *stage
	mirror  mirror
	events  []unix.EpollEvent

	mu      sync.Mutex
	streams map[int32]*stream // By descriptor.
	backlog backlog
	relay   *relay            // Nil while logd is away.
	away    time.Duration     // Since when.
	sums    map[string]uint64 // Of the last datagram from each socket.
	journal *journal.Journal
	batch   journal.Batch
	stamp   uint64 // The last number given to a read or to lines.
	staged  uint64 // The last read that is in the journal.
}

// Start takes over from any predecessor, and collects until the process ends. It
// returns nil on a device without logd.
func Start(config Config) (*Capture, error) {
	messages, err := os.OpenFile(config.Messages, os.O_RDWR, 0)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	c := &Capture{config: config, streams: map[int32]*stream{}, away: proc.Now(), mirror: mirror{log: config.Log}}
	c.messages, c.output = spill{log: config.Log, out: os.Stderr}, spill{log: config.Log, out: config.Console}
	if c.epollFD, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("epoll_create", err)
	}
	_ = unix.SetNonblock(c.epollFD, true) // So that Go waits for it without a thread. It cannot fail.
	c.epoll = os.NewFile(uintptr(c.epollFD), "epoll")
	if c.stage, err = openStage(filepath.Join(config.Dir, "output.stage")); err != nil {
		return nil, err
	}
	listener, err := c.listen()
	if err != nil {
		return nil, err
	}
	if err := c.restore(messages); err != nil {
		return nil, err
	}
	for _, spec := range []sockets.Spec{logrelay.WriteSocket, logrelay.SyslogSocket} {
		if err := c.collect(spec); err != nil {
			config.Log.Printf("%v; it is left to logd", err)
		}
	}
	go c.pump()
	go c.accept(listener)
	return c, nil
}

// Starter creates a process with these files as its stdout and stderr.
type Starter func(launch *core.Launch, stdout, stderr *os.File) core.Result

// Launch calls start with the files for a process's output.
func (c *Capture) Launch(id core.EffectID, launch *core.Launch, start Starter) core.Result {
	if c == nil {
		return start(launch, os.Stdout, os.Stderr)
	}
	s := newStream(uint64(id), sourceOf(launch))
	output, err := c.pipe(s)
	if err != nil {
		result := start(launch, os.Stdout, os.Stderr)
		result.Warnings = append(result.Warnings, fmt.Sprintf("%v; its output goes to the console", err))
		return result
	}
	if s.source.Daemon {
		marked := *launch
		marked.Env = append(slices.Clip(launch.Env), rc.Variable{Name: console.LevelsVariable, Value: "1"})
		launch = &marked
	}
	result := start(launch, output, output)
	_ = output.Close()
	s.pid = result.PID
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watch(s) // After a failure it ends at once, as any pipe without a writer does.
	s.save(&c.batch)
	c.commit()
	return result
}

func sourceOf(launch *core.Launch) logrelay.Source {
	tag := string(launch.Service)
	// A daemon's messages always reach the console too.
	daemon := slices.Contains(layout.OptionalDaemons, layout.Daemon(tag)) && launch.Argv[0] == layout.BinDir+"/"+tag
	if strings.HasPrefix(tag, "exec ") { // The rest is only a count.
		tag = path.Base(launch.Argv[0])
	}
	return logrelay.Source{Tag: tag[:min(len(tag), logrelay.MaxTag)], UID: launch.Identity.User, Daemon: daemon}
}

// pipe gives a stream its read end, and returns the write end.
func (c *Capture) pipe(s *stream) (*os.File, error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("pipe", err)
	}
	ends[0] = spawn.Shelve(ends[0])
	s.file = os.NewFile(uintptr(ends[0]), s.name)
	output := os.NewFile(uintptr(ends[1]), s.name)
	// To open /dev/stdout is to open the pipe afresh, which its mode must allow.
	err := errors.Join(output.Chmod(0o666), unix.SetNonblock(ends[0], true))
	if err == nil {
		err = c.config.Held.Put(s.name, s.file)
	}
	if err != nil {
		return nil, errors.Join(err, s.file.Close(), output.Close())
	}
	return output, nil
}

// Flush collects all that has been written so far, and gives the console a moment to show it.
func (c *Capture) Flush() {
	if c != nil {
		c.catchUp()
		c.messages.flush()
		c.output.flush()
	}
}

func (c *Capture) catchUp() {
	for _, socket := range c.sockets {
		socket.Sync(context.Background())
	}
	c.round()
}

// nextStamp returns a number above all that this boot has seen, even if the state was lost.
func (c *Capture) nextStamp() uint64 {
	c.stamp = max(c.stamp+1, uint64(proc.Now()))
	return c.stamp
}
