package sysprop

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// singleFile returns an area that holds only ro.a. Its first node is at 112, or
// at 20 as before Android 11.
func singleFile(first uint32, value string) []byte {
	file := make([]byte, 512)
	put := func(offset, word uint32) { binary.NativeEndian.PutUint32(file[offset:], word) }
	put(8, 0x504f5250)
	put(12, 0xfc6ed0ab)
	ro, a, record := 128+first, 128+first+24, 128+first+48
	put(128+16, first)
	put(ro, 2)
	put(ro+16, a-128)
	copy(file[ro+20:], "ro")
	put(a, 1)
	put(a+4, record-128)
	copy(file[a+20:], "a")
	put(record, uint32(len(value))<<24)
	copy(file[record+4:], value)
	copy(file[record+96:], "ro.a")
	return file
}

func openBytes(t *testing.T, file []byte) (*Reader, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "area")
	if err := os.WriteFile(path, file, 0o444); err != nil {
		t.Fatal(err)
	}
	return Open(path)
}

func holding(t *testing.T, first uint32, value string) *Reader {
	t.Helper()
	r, err := openBytes(t, singleFile(first, value))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSingleFile(t *testing.T) {
	for _, first := range []uint32{20, 112} {
		r := holding(t, first, "1")
		if list, err := r.List("ro."); err != nil || !slices.Equal(list, []Property{{"ro.a", "1"}}) || r.Get("ro.a") != "1" {
			t.Errorf("listed %v, %v; got %q", list, err, r.Get("ro.a"))
		}
		for _, name := range []string{"", "ro", "ro.", ".ro.a", "ro.a.", "ro.b", "ro.a.b"} {
			if value, ok := r.Lookup(name); ok {
				t.Errorf("%q is set to %q", name, value)
			}
		}
		if info, ok := r.Describe("ro.a"); ok {
			t.Errorf("described as %v", info)
		}
	}
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	newer := singleFile(112, "")
	newer[12]++
	for want, file := range map[string][]byte{"empty": nil, "not a property area": make([]byte, 512), "unknown version": newer} {
		if _, err := openBytes(t, file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestGarbageIsUnmappedAndHandlesAreNot(t *testing.T) {
	mapped := func() int {
		runtime.GC()
		maps, err := os.ReadFile("/proc/self/maps")
		if err != nil {
			t.Fatal(err)
		}
		return strings.Count(string(maps), t.Name())
	}
	handle := holding(t, 112, "1").Handle("ro.a")
	list, _ := holding(t, 112, "2").List("")
	for mapped() > 1 { // Nothing tells of a cleanup's end.
		runtime.Gosched()
	}
	if mapped() != 1 || handle.Get() != "1" || !slices.Equal(list, []Property{{"ro.a", "2"}}) {
		t.Errorf("the handle has %q, and the list %v", handle.Get(), list)
	}
}

func TestTypedGetters(t *testing.T) {
	type results struct {
		b bool
		i int64
		u uint64
		f float64
	}
	for value, want := range map[string]results{
		"":                    {true, 7, 7, 7},
		"0":                   {false, 0, 0, 0},
		"off":                 {false, 7, 7, 7},
		"010":                 {true, 10, 10, 10},
		"0x10":                {true, 16, 16, 7},
		"-2":                  {true, -2, 7, -2},
		"1.5":                 {true, 7, 7, 1.5},
		"9223372036854775808": {true, 7, 1 << 63, 1 << 63},
	} {
		r := holding(t, 112, value)
		if got := (results{r.Bool("ro.a", true), r.Int("ro.a", 7), r.Uint("ro.a", 7), r.Float("ro.a", 7)}); got != want {
			t.Errorf("%q: %v, want %v", value, got, want)
		}
	}
	if !holding(t, 112, "yes").Bool("ro.a", false) {
		t.Error("yes is not true")
	}
}

// FuzzDamagedFiles checks that no bytes make a reader panic or loop.
func FuzzDamagedFiles(f *testing.F) {
	f.Add(singleFile(112, "1")[headerSize:], "ro.a")
	f.Add(singleFile(20, "1")[headerSize:], "ro.a")
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		data = append(slices.Clone(data), make([]byte, backupOffset+valueSize)...)
		if found, ok := (area{data}).find(name); ok && !strings.HasPrefix(found.name(), "ro.") && len(found.read("")) > MaxValueLen {
			t.Errorf("read %q", found.read(""))
		}
		for found := range (area{data}).records {
			found.read("")
			break // One that is dirty takes a while.
		}
		index{data}.lookup(name)
		index{data}.spell(indexContexts, uint32(len(name)))
	})
}

func TestAShortageOfDescriptorsHidesNothingForLong(t *testing.T) {
	dir := t.TempDir()
	var usual unix.Rlimit
	err := errors.Join(
		os.WriteFile(dir+"/properties_serial", singleFile(112, ""), 0o444), os.WriteFile(dir+"/u:r:a:s0", singleFile(112, "1"), 0o444),
		unix.Getrlimit(unix.RLIMIT_NOFILE, &usual),
	)
	r, openErr := Open(dir)
	if err := errors.Join(err, openErr); err != nil {
		t.Fatal(err)
	}
	h := r.Handle("ro.a")
	lowerErr := unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Max: usual.Max})
	during := h.Get()
	if err := errors.Join(lowerErr, unix.Setrlimit(unix.RLIMIT_NOFILE, &usual)); err != nil {
		t.Fatal(err)
	}
	if after := h.Get(); during != "" || after != "1" {
		t.Errorf("got %q during the shortage, and %q after it", during, after)
	}
}
