package capture

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/held"
)

func newConfig(t *testing.T) Config {
	t.Helper()
	dir := must.Get(os.MkdirTemp("", "capture")) //nolint:usetesting // t.TempDir may be too long for a socket.
	t.Cleanup(func() { os.RemoveAll(dir) })
	config := Config{
		Dir: dir, SocketDir: dir, Messages: filepath.Join(dir, "messages"), Socket: filepath.Join(dir, "socket"),
		Held: must.Get(held.From(nil)), Log: console.New("supervisord", io.Discard),
		Console: must.Get(os.OpenFile(os.DevNull, os.O_WRONLY, 0)),
		Mirror:  func() bool { return false }, Forked: func(uint64) proc.PID { return 0 },
	}
	must.Do(unix.Mkfifo(config.Messages, 0o600))
	return config
}

// launch returns what a process would have as its stdout.
func launch(c *Capture, id core.EffectID, name string) (output *os.File) {
	l := &core.Launch{Service: "exec 1", Argv: []string{"/bin/" + name}}
	c.Launch(id, l, func(_ *core.Launch, stdout, _ *os.File) core.Result {
		output = os.NewFile(uintptr(must.Get(unix.Dup(int(stdout.Fd())))), name)
		return core.Result{PID: proc.PID(100 + id)}
	})
	return output
}

// fetch plays a logd that takes all there is. It returns the lines and the losses by tag.
func fetch(config Config) (lines map[string][]string, lost map[string]uint64) {
	conn := must.Get(net.Dial("unixpacket", config.Socket))
	defer conn.Close()
	lines, lost = map[string][]string{}, map[string]uint64{}
	must.Get(conn.Write(logrelay.Message{Kind: logrelay.Flush, Number: 1}.Encode()))
	for packet, taken := make([]byte, logrelay.MaxSize), uint64(0); ; {
		switch m := must.Get(logrelay.Decode(packet[:must.Get(conn.Read(packet))])); m.Kind {
		case logrelay.Lines, logrelay.Datagram:
			key := fmt.Sprintf("%s[%d]", m.Source.Tag, m.PID)
			lines[key], taken = append(lines[key], strings.Split(m.Text, "\n")...), m.Number
		case logrelay.Lost:
			lost[m.Source.Tag] = m.Number
		default:
			return lines, lost
		}
		must.Get(conn.Write(logrelay.Message{Kind: logrelay.Taken, Number: taken}.Encode()))
	}
}

func flood(output *os.File, lines int) {
	buffered := bufio.NewWriter(output)
	for i := range lines {
		fmt.Fprintf(buffered, "%099d\n", i+1)
	}
	must.Do(buffered.Flush())
	must.Do(output.Close())
}

func TestWithLogdAwayEveryLineIsKeptOrCounted(t *testing.T) {
	config := newConfig(t)
	c := must.Get(Start(config))
	flood(launch(c, 1, "quiet"), 3)
	const written = 50_000
	flood(launch(c, 2, "noisy"), written)
	c.Flush()
	lines, lost := fetch(config)
	kept := lines["noisy[102]"]
	if len(kept)*100 > backlogSize || len(kept)+int(lost["noisy"]) != written || must.Get(strconv.Atoi(kept[len(kept)-1])) != written {
		t.Errorf("%d lines are kept and %d counted", len(kept), lost["noisy"])
	}
	if len(lines["quiet[101]"]) != 3 || len(config.Held.Names(heldPrefix)) > 0 {
		t.Errorf("the quiet one has %v; still held: %v", lines["quiet[101]"], config.Held.Names(heldPrefix))
	}
}

func TestAStuckConsoleCostsLinesAndStopsNoService(t *testing.T) {
	config := newConfig(t)
	screen, stuck, err := os.Pipe()
	must.Do(err)
	said, says := io.Pipe()
	config.Console, config.Mirror, config.Log = stuck, func() bool { return true }, console.New("s", says)
	c := must.Get(Start(config))
	const written = 5000
	flood(launch(c, 1, "noisy"), written)
	c.Flush()

	shown := make(chan []byte)
	go func() { shown <- must.Get(io.ReadAll(screen)) }()
	var dropped int
	must.Get(fmt.Fscanf(said, "s: %d lines of output were not shown", &dropped))
	stuck.Close()
	lines, _ := fetch(config)
	if n := strings.Count(string(<-shown), "\n"); n+dropped != written || len(lines["noisy[101]"]) != written {
		t.Errorf("%d lines are shown, %d counted and %d logged", n, dropped, len(lines["noisy[101]"]))
	}
}

func TestWithLogdGoneASlowConsoleIsNotWaitedFor(t *testing.T) {
	config := newConfig(t)
	said, says := io.Pipe()
	config.Log = console.New("s", says)
	c := must.Get(Start(config))
	screen, slow := io.Pipe()
	c.change(func() { c.away, c.output.out = c.away-2*awayTime, slow })
	const written = 5000
	flood(launch(c, 1, "noisy"), written)
	c.catchUp()

	// Only now does the console take its first line, which one that was waited for would have been given up on.
	counts := make(chan int)
	go func() {
		for lines := bufio.NewScanner(screen); lines.Scan() && len(lines.Text()) == 99; {
			counts <- 1
		}
	}()
	go func() {
		for dropped := 0; ; counts <- dropped {
			must.Get(fmt.Fscanf(said, "s: %d lines of output were not shown because the console is slow\n", &dropped))
		}
	}()
	total, shown := 0, 0
	for total < written {
		n := <-counts
		if total += n; n == 1 {
			shown++
		}
	}
	if lines, _ := fetch(config); total != written || shown*100 < spillSize/2 || shown*100 > 2*spillSize || len(lines["noisy[101]"]) != written {
		t.Errorf("%d lines are shown, %d counted and %d logged", shown, total-shown, len(lines["noisy[101]"]))
	}
}

func TestWithLogdAwayEveryDatagramIsKeptOrCounted(t *testing.T) {
	config := newConfig(t)
	c := must.Get(Start(config))
	conn := must.Get(net.Dial("unixgram", filepath.Join(config.SocketDir, "syslog")))
	defer conn.Close()
	const written = 3000
	for i := range written {
		must.Get(fmt.Fprintf(conn, "%0999d\nsecond line", i))
	}
	c.Flush()
	lines, lost := fetch(config)
	if kept := len(lines[fmt.Sprintf("syslog[%d]", os.Getpid())]) / 2; kept*1000 > backlogSize || kept+int(lost["syslog"]) != written {
		t.Errorf("%d datagrams are kept and %d counted", kept, lost["syslog"])
	}
}

func TestASuccessorFinishesALaunchAndAReadThatAKillCutShort(t *testing.T) {
	config := newConfig(t)
	config.Forked = func(launch uint64) proc.PID { return map[uint64]proc.PID{1: 77}[launch] }
	dead := &Capture{config: config}
	forked, unforked := newStream(1, logrelay.Source{Tag: "web"}), newStream(2, logrelay.Source{Tag: "never"})
	output := must.Get(dead.pipe(forked))
	must.Do(must.Get(dead.pipe(unforked)).Close())
	must.Get(output.WriteString("one\ntw"))
	forked.fd = int32(forked.file.Fd())
	must.Get(must.Get(openStage(filepath.Join(config.Dir, "output.stage"))).read(forked, 5))
	must.Get(output.WriteString("o\n"))

	must.Get(Start(config))
	if names := config.Held.Names(heldPrefix); len(names) != 1 {
		t.Errorf("still held: %v", names)
	}
	if lines, _ := fetch(config); fmt.Sprint(lines) != "map[web[77]:[one two]]" {
		t.Errorf("got %v", lines)
	}
	output.Close()
}
