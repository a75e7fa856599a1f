package area

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/proto/sysprop"
)

// roles are what the test binary does when a test starts it again.
var roles = map[string]func(*sysprop.Reader){"reader": readUntilDone, "waiter": followCounter}

func TestMain(m *testing.M) {
	if role := roles[os.Getenv("AREA_ROLE")]; role != nil {
		role(must.Get(sysprop.Open(os.Getenv("AREA_PATH"))))
		return
	}
	must.Do(flag.Set("rapid.seed", "1"))
	m.Run()
}

// start runs a role, and returns a function that reads its next line.
func start(t *testing.T, role string, d *Dir) func() string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	cmd := exec.CommandContext(ctx, os.Args[0])
	cmd.Env = append(os.Environ(), "AREA_ROLE="+role, "AREA_PATH="+d.path)
	cmd.Stderr = os.Stderr
	lines := bufio.NewScanner(must.Get(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cancel(); _ = cmd.Wait() })
	return func() string {
		if !lines.Scan() {
			t.Fatalf("the %s ended or hung", role)
		}
		return lines.Text()
	}
}

// pattern is a value in which each byte gives the length, so that any mixture
// of two is plain.
func pattern(length int) string { return strings.Repeat(string(rune(' '+length)), length) }

func readUntilDone(r *sysprop.Reader) {
	fmt.Println("ready")
	changes, last := 0, ""
	for r.Get("done") == "" {
		for _, name := range []string{"a", "b"} { // They share one backup.
			value := r.Get(name)
			if value != pattern(len(value)) || (len(value)%2 == 0) != (name == "a") {
				fmt.Printf("torn: %s=%q\n", name, value)
				return
			}
			if name == "a" && value != last {
				changes, last = changes+1, value
			}
		}
	}
	fmt.Println(changes)
}

func TestNoTornValueInAMillionUpdates(t *testing.T) {
	d := plainDir(t)
	set(t, d, "a", pattern(0))
	set(t, d, "b", pattern(1))
	readers := []func() string{start(t, "reader", d), start(t, "reader", d)}
	for _, next := range readers {
		next()
	}
	slots := [2]Slot{must.Get(d.Area("a")).Find("a"), must.Get(d.Area("b")).Find("b")}
	for i := range 1_000_000 {
		d.Write(slots[i%2], pattern(i*37%92))
	}
	set(t, d, "done", "1")
	for _, next := range readers {
		line := next()
		if changes, err := strconv.Atoi(line); err != nil || changes < 2 {
			t.Errorf("a reader said %q; want the number of changes that it saw", line)
		}
		t.Logf("a reader saw %s changes", line)
	}
}

const rounds = 2000

// followCounter waits by turns for an update and for a name that is not there yet.
func followCounter(r *sysprop.Reader) {
	for i := range rounds {
		fmt.Println(must.Get(r.Wait(context.Background(), counterName(i), func(v string) bool { return v == strconv.Itoa(i) })))
	}
}

func counterName(i int) string { return "counter" + strings.Repeat("."+strconv.Itoa(i), i%2) }

func TestWaitersAlwaysWake(t *testing.T) {
	d := plainDir(t)
	waiters := []func() string{start(t, "waiter", d), start(t, "waiter", d), start(t, "waiter", d)}
	for i := range rounds {
		set(t, d, counterName(i), strconv.Itoa(i))
		for _, next := range waiters {
			if got := next(); got != strconv.Itoa(i) {
				t.Fatalf("round %d: a waiter said %q", i, got)
			}
		}
	}
}

func TestWaitEndsWithItsContext(t *testing.T) {
	d := plainDir(t)
	set(t, d, "a", "1")
	for range 500 {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := d.Wait(ctx, "a", func(string) bool { go cancel(); return false }) // Races with going to sleep.
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
}
