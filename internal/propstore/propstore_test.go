package propstore

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/initkit/initkit/proto/sysprop"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) *Store {
	t.Helper()
	s, err := Read(path)
	check(t, err)
	return s
}

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func numbered(n int) (records Records) {
	for i := range n {
		records = append(records, sysprop.Property{Name: fmt.Sprint("persist.name", i), Value: strings.Repeat("v", i*13%92)})
	}
	return records
}

func TestWritesAndroidsBytes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data/property", File)
	check(t, read(t, path).Write(Records{{Name: "persist.a", Value: "0"}}), os.WriteFile(path+".tmp", []byte("left over"), 0o666))
	check(t, read(t, path).Write(Records{{Name: "persist.a", Value: "1"}}))
	if got := hex.EncodeToString(contents(t, path)); got != "0a0e0a09706572736973742e61120131" {
		t.Errorf("wrote %s", got)
	}
	info, err := os.Stat(path)
	check(t, err)
	if files, _ := filepath.Glob(path + "*"); info.Mode() != 0o600 || len(files) != 1 {
		t.Errorf("mode %v, files %q", info.Mode(), files)
	}
}

func TestOneBadByteCostsOneRecord(t *testing.T) {
	whole := numbered(5)
	data := whole.encode()
	for i := range data {
		for value := range 256 {
			damaged := slices.Clone(data)
			damaged[i] = byte(value)
			records, _ := decode(damaged)
			intact := slices.DeleteFunc(records, func(p sysprop.Property) bool { return !slices.Contains(whole, p) })
			// A changed digit can also make one name into another's.
			if lost := len(whole) - len(intact); lost > 1 && (lost > 2 || value < '0' || value > '9') {
				t.Fatalf("byte %d as %#x lost %d records", i, value, lost)
			}
		}
	}
}

func TestDamagedFileIsSetAside(t *testing.T) {
	whole := numbered(3)
	for name, c := range map[string]struct {
		data []byte
		want Records
	}{
		"cut short":    {whole.encode()[:len(whole.encode())-1], whole[:2]},
		"foreign name": {Records{{Name: "ro.secure", Value: "0"}, whole[1]}.encode(), whole[1:2]},
		"zeros":        {make([]byte, 100), nil},
	} {
		path := filepath.Join(t.TempDir(), File)
		check(t, os.WriteFile(path, c.data, 0o600))
		s := read(t, path)
		aside := s.asidePath()
		if !slices.Equal(s.Records, c.want) || len(s.Problems) != 1 || !slices.Equal(contents(t, path), c.data) {
			t.Errorf("%s: read %v with %v", name, s.Records, s.Problems)
		}
		check(t, s.Write(s.Records))
		if s = read(t, path); s.Damaged() || !slices.Equal(s.Records, c.want) || !slices.Equal(contents(t, aside), c.data) {
			t.Errorf("%s: after the write, %v with %v", name, s.Records, s.Problems)
		}
	}
}

func TestOldFormatIsConverted(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for name, value := range map[string]string{
		"persist.empty": "", "persist.90": strings.Repeat("v", 90), "persist.91": strings.Repeat("v", 91), "persist.92": strings.Repeat("v", 92),
		"persist.open": "1", "persist.linked": "1", "other": "1",
	} {
		check(t, os.WriteFile(in(name), []byte(value), 0o600))
	}
	check(t, os.Chmod(in("persist.open"), 0o644), os.Link(in("persist.linked"), in("link")), os.Symlink("other", in("persist.symlink")))
	s := read(t, in(File))
	if len(s.Problems) != 4 {
		t.Errorf("problems: %v", s.Problems)
	}
	check(t, s.Write(s.Records))
	want := Records{{Name: "persist.90", Value: strings.Repeat("v", 90)}, {Name: "persist.91", Value: strings.Repeat("v", 91)}, {Name: "persist.empty"}}
	if got := read(t, in(File)); !slices.Equal(got.Records, want) || got.Problems != nil {
		t.Errorf("read %v with %v", got.Records, got.Problems)
	}
	left, _ := filepath.Glob(in("persist.*"))
	if want := []string{in("persist.92"), in("persist.linked"), in("persist.open"), in("persist.symlink")}; !slices.Equal(left, want) {
		t.Errorf("left %q", left)
	}
}

func TestSizeLimit(t *testing.T) {
	const framing = 21
	for _, size := range []int{MaxSize - 1, MaxSize, MaxSize + 1} {
		path, records := filepath.Join(t.TempDir(), File), Records{{Name: "persist.a", Value: strings.Repeat("v", size-framing)}}
		err := read(t, path).Write(records)
		if errors.Is(err, syscall.EFBIG) != (size > MaxSize) || err == nil && (len(contents(t, path)) != size || !slices.Equal(read(t, path).Records, records)) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

// FuzzDecode checks that whatever is saved from a file makes a sound one.
func FuzzDecode(f *testing.F) {
	f.Add(numbered(3).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := decode(data)
		if again, lost := decode(records.encode()); lost != 0 || !slices.Equal(again, records) {
			t.Errorf("%v came back as %v", records, again)
		}
	})
}
