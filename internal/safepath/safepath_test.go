package safepath

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

const service = 5000

// scene is a working directory with root's secret, a service's folder, and ordinary links of root's.
func scene(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	must.Do(errors.Join(os.Chmod(".", 0o755), os.Mkdir("etc", 0o755), os.WriteFile("etc/secret", []byte("secret"), 0o600), os.MkdirAll("home/real", 0o755)))
	if err := errors.Join(os.Chown("home", service, service), os.Chown("home/real", service, service)); err != nil || os.Geteuid() != 0 {
		t.Skipf("it needs root, to act as another user: %v", err)
	}
}

func link(uid int, target, name string) {
	must.Do(errors.Join(os.Symlink(target, name), os.Lchown(name, uid, uid)))
}

func overwrite(name string) error {
	file, err := OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString("new")
	return errors.Join(err, file.Close())
}

func loosen(name string) error {
	file, err := HoldTarget(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Chmod(0o666)
}

func checkSecret(t *testing.T) {
	t.Helper()
	text, _ := os.ReadFile("etc/secret")
	if info, err := os.Stat("etc/secret"); err != nil || info.Mode() != 0o600 || string(text) != "secret" || len(must.Get(os.ReadDir("etc"))) != 1 {
		t.Fatalf("the secret is %q; %v, %v", text, info, err)
	}
}

func TestWhatAServiceHasPlantedIsRefused(t *testing.T) {
	scene(t)
	link(service, "../etc", "home/folder")
	link(service, "../etc/secret", "home/file")
	link(0, "home/folder", "through")
	link(0, "../etc", "home/renamed")
	must.Do(errors.Join(os.Link("etc/secret", "home/hard"), unix.Mkfifo("home/fifo", 0o600), os.Chown("home/fifo", service, service)))

	refused := func(what string, err error) {
		if _, planted := errors.AsType[*PlantedError](err); !planted && !errors.Is(err, unix.ELOOP) {
			t.Errorf("%s: got %v", what, err)
		}
	}
	for _, dir := range []string{"home/folder", "through", "home/renamed", "home/real/../folder", must.Get(os.Getwd()) + "//home/./folder"} {
		_, listErr := ReadDir(dir)
		for i, err := range []error{
			overwrite(dir + "/secret"), overwrite(dir + "/other"), loosen(dir + "/secret"), Remove(dir + "/secret"), MkdirAll(dir+"/a/b", 0o755),
			MkdirAll(dir, 0o755), Rename(dir+"/secret", "home/mine"), Rename("home/real", dir+"/a"), Chdir(dir), listErr,
		} {
			refused(fmt.Sprint("call ", i, " in ", dir), err)
		}
	}
	must.Do(errors.Join(os.Mkdir("shared", 0o755), os.Chmod("shared", 0o775), os.Link("etc/secret", "shared/hard")))
	for _, name := range []string{"home/file", "home/hard", "shared/hard"} {
		refused(name, overwrite(name))
		refused(name, loosen(name))
	}
	refused("a FIFO", overwrite("home/fifo"))
	checkSecret(t)
}

func TestRootsLinksAreFollowed(t *testing.T) {
	scene(t)
	must.Do(errors.Join(os.Mkdir("data", 0o771), os.Chown("data", 1000, 1000), os.Mkdir("tmp", 0o777), os.Chmod("tmp", 0o777|os.ModeSticky)))
	must.Do(errors.Join(os.Mkdir("misc", 0o771), os.Chown("misc", 1000, 9998), os.Chmod("misc", 0o771|os.ModeSticky))) // As Android's /data/misc.
	link(0, "../etc", "misc/link")
	link(0, "etc", "relative")
	link(0, must.Get(os.Getwd())+"/relative/", "absolute")
	link(0, "../etc", "data/persist")
	link(0, "../etc", "tmp/link")
	link(0, "real", "home/current")
	link(0, "loop", "loop")
	for dir, want := range map[string]string{
		"relative": "etc", "absolute": "etc", "data/persist": "etc", "tmp/link": "etc", "/proc/self/cwd/relative": "etc",
		"data/persist/../home": "home", "home/current": "home/real", "misc/link": "etc",
	} {
		must.Do(os.WriteFile(want+"/a", []byte("an old text"), 0o600))
		err := overwrite(dir + "/a")
		if got := must.Get(os.ReadFile(want + "/a")); err != nil || string(got) != "new" {
			t.Errorf("through %s: %q, %v", dir, got, err)
		}
	}
	for name, want := range map[string]error{"loop/a": unix.ELOOP, "etc/secret/a": unix.ENOTDIR, "relative/none/a": unix.ENOENT, "": unix.ENOENT} {
		if err := overwrite(name); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", name, err, want)
		}
	}
}

// Android gives a USB gadget's folders to the user shell, and then writes to their files.
func TestAFileOfConfigfsIsNotTakenForOneThatIsBeingReplaced(t *testing.T) {
	name := t.TempDir() + "/idVendor"
	must.Do(os.WriteFile(name, nil, 0o600))
	place := must.Get(Locate(name))
	defer place.Close()
	var earlier unix.Stat_t
	must.Do(unix.Stat(name, &earlier))
	earlier.Uid, earlier.Ino = 0, earlier.Ino+1
	gadget := folder{Stat_t: unix.Stat_t{Uid: 2000, Gid: 2000, Mode: unix.S_IFDIR | 0o770}}
	if err := gadget.on(&unix.Statfs_t{Type: configfsMagic}).admit(place, &earlier); err != nil {
		t.Errorf("on configfs: %v", err)
	}
	if gadget.on(&unix.Statfs_t{Type: unix.TMPFS_MAGIC}).admit(place, &earlier) == nil {
		t.Error("on tmpfs, a file that has been replaced is admitted")
	}
}

func TestASwapAtAnyMomentGainsNothing(t *testing.T) {
	scene(t)
	link(service, "../etc", "home/folder")
	link(service, "../../etc/secret", "home/real/link")
	must.Do(errors.Join(os.WriteFile("home/real/secret", nil, 0o600), os.Link("etc/secret", "home/real/hard")))
	inner := must.Get(os.Open("home/real"))
	defer inner.Close()

	ctx, stop := context.WithCancel(t.Context())
	var swapper sync.WaitGroup
	defer swapper.Wait()
	defer stop()
	swapper.Go(func() {
		for fd := int(inner.Fd()); ctx.Err() == nil; runtime.Gosched() {
			must.Do(unix.Renameat2(unix.AT_FDCWD, "home/real", unix.AT_FDCWD, "home/folder", unix.RENAME_EXCHANGE))
			must.Do(unix.Renameat2(fd, "secret", fd, []string{"link", "hard"}[rand.IntN(2)], unix.RENAME_EXCHANGE))
		}
	})
	for done, refused := 0, 0; done < 200 || refused < 200; runtime.Gosched() {
		for _, err := range []error{overwrite("home/real/secret"), loosen("home/real/secret")} {
			if err == nil {
				done++
			} else {
				refused++
			}
		}
	}
	checkSecret(t)
}
