package store

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/propd/internal/area"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/sources"
	"github.com/initkit/initkit/propd/internal/testdevice"
	"github.com/initkit/initkit/proto/sysprop"
)

func TestMain(m *testing.M) {
	if root := os.Getenv("STORE_ROOT"); root != "" {
		setForEver(root, must.Get(strconv.Atoi(os.Getenv("STORE_NEXT"))))
	}
	m.Run()
}

// nth is the nth request of a script that adds, updates and saves properties.
func nth(n int) prop.Request {
	name := [...]string{"a", "net.b", fmt.Sprint("ro.n", n*7919%100003), "c"}[n%4]
	if n%64 == 0 {
		name = "persist.d"
	}
	r := request(0, name, fmt.Sprintf("%0*d", n%80, n))
	r.ID = strconv.Itoa(n)
	return r
}

func setForEver(root string, next int) {
	fmt.Println("starting")
	s := must.Get(Open(sources.Device{FS: devicefs.Dir(root), Root: root, Report: func(err error) { panic(err) }}))
	if s.Get(persistentReady) == nil {
		if _, refusal := s.LoadPersistent(); refusal != nil {
			panic(refusal.Message)
		}
	}
	for ; ; next++ {
		if _, refusal := s.Set(context.Background(), nth(next)); refusal != nil {
			panic(refusal.Message)
		}
		fmt.Println(next)
	}
}

// killAfter runs the script from next, kills it a moment after it has said so
// many lines, and returns the first request that it has not acknowledged.
func killAfter(t *testing.T, root string, next, lines int, moment time.Duration) int {
	t.Helper()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "STORE_ROOT="+root, fmt.Sprint("STORE_NEXT=", next))
	cmd.Stderr = os.Stderr
	out := bufio.NewScanner(must.Get(cmd.StdoutPipe()))
	must.Do(cmd.Start())
	for out.Scan() {
		if lines--; lines == 0 {
			time.Sleep(moment) // This picks the instruction; nothing depends on its length.
			must.Do(cmd.Process.Kill())
		}
		if n, err := strconv.Atoi(out.Text()); err == nil {
			next = n + 1
		}
	}
	if err := cmd.Wait(); cmd.ProcessState.Exited() {
		t.Fatalf("the script ended by itself: %v", err)
	}
	return next
}

func TestKillsLoseNothingAndRepeatNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 8 {
		f := &fixture{Device: testdevice.New(t, files{"/default.prop": "ro.boot.file=1"}), t: t}
		// The first kills fall in and around the creation of the area.
		next := 0
		for range 3 {
			next = killAfter(t, f.Root, next, 1, time.Duration(random.IntN(4000))*time.Microsecond)
		}
		next = killAfter(t, f.Root, next, 2, 0)
		reader := must.Get(sysprop.Open(f.Path(sysprop.Dir)))
		reader.Get("a")
		for i := 0; i < 12 && next < 2000; i++ {
			next = killAfter(t, f.Root, next, 2+random.IntN(20), time.Duration(random.IntN(200))*time.Microsecond)
		}

		f.restart()
		f.accept(nth(next))
		sequence, last := prop.Sequence(1), map[string]string{"ro.boot.file": "1"} // The first change is persistentReady.
		expect := func(name, value string) {
			sequence, last[name] = sequence+1, value
			if c := f.history.At(sequence); c != nil && (c.Name != name || c.Value != value) {
				t.Fatalf("change %d is %s=%s, want %s=%s", sequence, c.Name, c.Value, name, value)
			}
		}
		for n := range next + 1 {
			r := nth(n)
			if expect(r.Name, r.Value); r.Name == "net.b" {
				expect("net.change", r.Name)
			}
		}
		if newest := f.Status().Newest; newest != sequence {
			t.Errorf("%d changes, want %d", newest, sequence)
		}
		for name, value := range last {
			if f.want(name + "=" + value); reader.Get(name) != value {
				t.Errorf("an early reader has %s=%s, want %s", name, reader.Get(name), value)
			}
		}
		f.wantOnDisk("[{persist.d " + last["persist.d"] + "}]")
		f.WantReports()
	}
}

func TestChangeThatReachedOnlyTheHistoryIsMade(t *testing.T) {
	f := boot(t, files{"/default.prop": "old=1"})
	for _, name := range []string{"old", "ro.new", "net.x"} {
		f.history.Append(request(0, name, "2").Change(), 0)
		f.restart()
		f.want(name + "=2 from pid 42 (uid 0)")
	}
	f.restart()
	f.wantChanges(0, "1:old=2 2:ro.new=2 3:net.x=2 4:net.change=net.x")
}

func TestUnpublishedAreaIsBuiltAgain(t *testing.T) {
	f := &fixture{Device: testdevice.New(t, files{"/default.prop": "a=1", statePath: "half"}), t: t}
	must.Get(area.Stage(f.Path(sysprop.Dir), &propcontexts.Table{}, area.MinSize))
	f.restart()
	f.want("a=1 from /default.prop:1")
	f.WantReports()
}

func TestValuesOutliveADamagedHistory(t *testing.T) {
	f := boot(t, nil)
	f.loadPersistent()
	f.put("a", "1")
	f.Write(files{statePath: "nonsense"})
	f.restart()
	f.WantReports("state.damaged")
	f.want("a=1 from propd (found in the area; its origin was lost)")
	f.put("persist.b", "2")
	f.wantOnDisk("[{persist.b 2}]")
}

func BenchmarkSet(b *testing.B) {
	s, r := must.Get(Open(testdevice.New(b, nil).Device)), request(0, "debug.a", "value")
	b.ReportAllocs()
	for b.Loop() {
		if _, refusal := s.Set(b.Context(), r); refusal != nil {
			b.Fatal(refusal.Message)
		}
	}
}
