package journal

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func open(t *testing.T, path string) (*Journal, Records) {
	t.Helper()
	j, records, err := Open(path, 1)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = j.Close() })
	return j, records
}

func commit(t *testing.T, j *Journal, records Records) {
	t.Helper()
	if err := j.Commit(batchOf(records)); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, path string, want Records) *Journal {
	t.Helper()
	j, got := open(t, path)
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("the state is %q, want %q", got, want)
	}
	return j
}

// twoCommits returns a file's bytes after one commit, and after another.
func twoCommits(t *testing.T, path string) (first, both []byte) {
	t.Helper()
	j, _ := open(t, path)
	commit(t, j, Records{"a": []byte("1")})
	first, _ = os.ReadFile(path)
	commit(t, j, Records{"a": []byte("2"), "b": []byte("2")})
	both, _ = os.ReadFile(path)
	return first, both
}

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestACommitThatIsCutShortNeverHappened(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	first, both := twoCommits(t, path)
	for size := len(first); size < len(both); size++ {
		write(t, path, both[:size])
		commit(t, expect(t, path, Records{"a": []byte("1")}), Records{"c": nil})
		expect(t, path, Records{"a": []byte("1"), "c": nil})
	}
}

func TestDamageIsReportedAndLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	_, data := twoCommits(t, path)
	for i := range data {
		damaged := bytes.Clone(data)
		damaged[i] ^= 0x10
		write(t, path, damaged)
		if _, _, err := Open(path, 1); !errors.Is(err, ErrUnreadable) {
			t.Errorf("with byte %d changed, got %v", i, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(after, damaged) {
			t.Errorf("with byte %d changed, the file was rewritten", i)
		}
	}
}

func TestTheFileStaysBoundedAndRight(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	r := rand.New(rand.NewPCG(1, 2))
	j, model := open(t, path)
	var b Batch
	for n := range 20_000 {
		b.Reset()
		if key := Key(fmt.Sprint(r.IntN(50))); r.IntN(4) == 0 {
			b.Delete(key)
			delete(model, key)
		} else {
			model[key] = bytes.Repeat([]byte{byte(n)}, r.IntN(300))
			b.Put(key, model[key])
		}
		if err := j.Commit(&b); err != nil {
			t.Fatal(err)
		}
		if n%3000 == 0 {
			j = expect(t, path, model)
		}
	}
	expect(t, path, model)
	if info, err := os.Stat(path); err != nil || info.Size() > 2*slack {
		t.Errorf("the file has grown to %v (%v)", info, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(append(header(1), batchOf(Records{"key": []byte("value")}).frame()...))
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _, err := decode(data, 1)
		if err != nil {
			return
		}
		again, _, err := decode(append(header(1), batchOf(records).frame()...), 1)
		if err != nil || !maps.EqualFunc(records, again, bytes.Equal) {
			t.Errorf("%q comes back as %q, %v", records, again, err)
		}
	})
}

func TestKeepNeverLeavesAStateThatLacksAChange(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	j, model := open(t, path)
	keep := func(key Key) error {
		model[key] = bytes.Repeat([]byte("x"), 1000)
		return j.Keep(batchOf(Records{key: model[key]}), func(all *Batch) { *all = *batchOf(model) })
	}
	// The limit stands in for a full file system. Go ignores the SIGXFSZ.
	var usual unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &usual); err != nil {
		t.Fatal(err)
	}
	if err := unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 2500, Max: usual.Max}); err != nil {
		t.Fatal(err)
	}
	fits := errors.Join(keep("a"), keep("a"), keep("a"), keep("b"), keep("b"))
	first, second := keep("c"), keep("d")
	_, _, opened := Open(path, 1)
	if err := errors.Join(unix.Setrlimit(unix.RLIMIT_FSIZE, &usual), fits, second, keep("e")); err != nil {
		t.Fatal(err)
	}
	if !errors.Is(first, unix.EFBIG) || !errors.Is(opened, ErrUnreadable) {
		t.Errorf("with no room, Keep gives %v and Open %v", first, opened)
	}
	expect(t, path, model)
}
