package bootchart

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/safepath"
)

// logs are the files, and what each sample adds to them.
var logs = []struct {
	name string
	read func() []byte
}{
	{"proc_stat.log", func() []byte { return readProc("stat") }},
	{"proc_diskstats.log", func() []byte { return readProc("diskstats") }},
	{"proc_ps.log", processes},
}

// open follows no symlink and waits for no FIFO, since the folder belongs to the shell's user.
func (c *Chart) open(name string, flags int) (*os.File, error) {
	return safepath.OpenFile(filepath.Join(c.dir, name), flags|unix.O_NONBLOCK, 0o644)
}

func (c *Chart) write(name string, flags int, data []byte) error {
	file, err := c.open(name, os.O_WRONLY|os.O_CREATE|flags)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}

func (c *Chart) createLogs() error {
	for _, log := range logs {
		if err := c.write(log.name, os.O_TRUNC, nil); err != nil {
			return err
		}
	}
	var u unix.Utsname
	if err := unix.Uname(&u); err != nil {
		return err
	}
	text := unix.ByteSliceToString
	header := fmt.Appendf(nil, "version = Android init 0.8\ntitle = Boot chart for Android (%s)\nsystem.uname = %s %s %s %s\n"+
		"system.release = %s\nsystem.cpu = %[5]s\nsystem.kernel.options = %[7]s\n",
		time.Now().Format(time.DateTime), text(u.Sysname[:]), text(u.Release[:]), text(u.Version[:]), text(u.Machine[:]),
		console.Escape(c.property("ro.build.fingerprint")), console.Escape(strings.TrimSpace(string(readProc("cmdline")))))
	return c.write("header", os.O_TRUNC, header)
}

// sample adds to each log in one write, so that a kill leaves no half sample.
func (c *Chart) sample() error {
	stamp := int64(proc.Now() / proc.Tick)
	for _, log := range logs {
		if err := c.write(log.name, os.O_APPEND, fmt.Appendf(nil, "%d\n%s\n", stamp, log.read())); err != nil {
			return err
		}
	}
	return nil
}

// readProc gives nothing for a process that has ended, or a file that a container hides.
func readProc(name string) []byte {
	data, _ := os.ReadFile("/proc/" + name)
	return data
}

// processes returns each one's stat line, with its argv[0] for its name, which the kernel cuts short.
func processes() (lines []byte) {
	for _, pid := range proc.All() {
		dir := strconv.Itoa(int(pid))
		stat := readProc(dir + "/stat")
		open, end := bytes.IndexByte(stat, '('), bytes.LastIndexByte(stat, ')')
		if open < 0 || end < open {
			continue
		}
		name, _, _ := bytes.Cut(readProc(dir+"/cmdline"), []byte{0})
		if len(name) == 0 {
			name = stat[open+1 : end]
		}
		lines = append(lines, slices.Concat(stat[:open+1], []byte(console.Escape(string(name))), stat[end:])...)
	}
	return lines
}
