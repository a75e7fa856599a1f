package firmware

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/uevent"
	"github.com/initkit/initkit/internal/ueventrc"
)

// bench is a device in a temporary folder, in a synctest bubble.
type bench struct {
	t *testing.T
	*Server
}

func newBench(t *testing.T, rules string, files ...string) bench {
	t.Helper()
	config := &ueventrc.Config{}
	config.Add(rc.Source{Path: "u.rc", Text: rules}, rc.Environment{})
	if config.Diagnostics != nil {
		t.Fatal(config.Diagnostics)
	}
	b := bench{t, New(t.TempDir(), config, console.New("", io.Discard))}
	for _, name := range files {
		b.write(name, name)
	}
	return b
}

func (b bench) write(name, text string) {
	path := filepath.Join(b.root, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		b.t.Fatal(err)
	}
}

func (b bench) remove(name string) {
	if err := os.RemoveAll(filepath.Join(b.root, name)); err != nil {
		b.t.Fatal(err)
	}
}

func (b bench) request(ctx context.Context, device, name string) {
	b.write("/sys/"+device+"/loading", "")
	b.write("/sys/"+device+"/data", "")
	b.Handle(ctx, uevent.New(uevent.Add, "/"+device, "firmware", "FIRMWARE="+name))
	synctest.Wait()
}

// expect compares the last word in "loading", and then the data.
func (b bench) expect(device, want string) {
	b.t.Helper()
	time.Sleep(time.Second)
	synctest.Wait() // A retry falls due at the same instant.
	if got := strings.TrimSpace(b.sys.Attribute(device, "loading") + " " + b.sys.Attribute(device, "data")); got != want {
		b.t.Errorf("%s got %q, want %q", device, got, want)
	}
}

func TestTheFirstFolderWinsAndNoNameLeavesThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, "firmware_directories /a/ /b", "/a/x", "/b/x", "/a/y/z", "/b/y", "/secret",
			"/apex/m/etc/firmware/w", "/apex/l@1/etc/firmware/w")
		for name, want := range map[string]string{
			"x": "0 /a/x", "y": "0 /b/y", "y/z": "0 /a/y/z", "w": "0 /apex/m/etc/firmware/w",
			"absent": "-1", "../secret": "-1", "y/../../secret": "-1", "/secret": "-1",
		} {
			b.request(t.Context(), "d", name)
			b.expect("d", want)
		}
		old := newBench(t, "", "/firmware/image/x")
		old.request(t.Context(), "d", "x")
		old.expect("d", "0 /firmware/image/x")
	})
}

func TestAMissingFileIsAwaitedDuringBoot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, "firmware_directories /a", BootingFile)
		stopped, stop := context.WithCancel(t.Context())
		b.request(stopped, "left", "left")
		for _, name := range []string{"late", "late", "never", "withdrawn"} {
			b.request(t.Context(), name, name)
		}
		b.expect("late", "")
		if got := fmt.Sprint(b.Pending()); got != "[late left never withdrawn]" {
			t.Errorf("pending: %s", got)
		}
		stop()
		b.remove("/sys/withdrawn")
		b.write("/a/late", "here")
		b.expect("late", "0 here")
		if got := fmt.Sprint(b.Pending()); got != "[never]" {
			t.Errorf("then pending: %s", got)
		}
		b.remove(BootingFile)
		b.expect("never", "-1")
		b.expect("left", "")
	})
}

func TestAHandlerChoosesTheName(t *testing.T) {
	script := filepath.Join(t.TempDir(), "handler")
	text := `case $DEVPATH in */good) echo "$FIRMWARE.2";; */escapes) echo ../secret;; */fails) echo x.2; exit 1;; esac`
	if err := os.WriteFile(script, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	b := newBench(t, fmt.Sprintf(`external_firmware_handler /*/x* %d %d "/bin/sh %s"`, os.Getuid(), os.Getgid(), script))
	for devPath, want := range map[string]string{"/a/b/x/good": "x.2", "/a/x/escapes": "x", "/a/x/fails": "x", "/a/x/silent": "x", "/a/good": "x"} {
		if got := b.choose(t.Context(), devPath, "x"); got != want {
			t.Errorf("%s: got %q, want %q", devPath, got, want)
		}
	}
}
