package area

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/proto/sysprop"
)

func newDir(tb testing.TB, table *propcontexts.Table, size int) *Dir {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "__properties__")
	if err := errors.Join(must.Get(Stage(path, table, size)).Close(), Publish(path)); err != nil {
		tb.Fatal(err)
	}
	return must.Get(Open(path))
}

func plainDir(tb testing.TB) *Dir {
	tb.Helper()
	return newDir(tb, &propcontexts.Table{}, DefaultSize(1))
}

func set(tb testing.TB, d *Dir, name, value string) {
	tb.Helper()
	slot := must.Get(d.Area(name)).Find(name)
	if err := slot.Reserve(value); err != nil {
		tb.Fatalf("set %s: %v", name, err)
	}
	d.Write(slot, value)
}

func TestAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		d, model := newDir(t, &propcontexts.Table{}, 64<<10), map[string]string{}
		for range rapid.IntRange(1, 60).Draw(rt, "sets") {
			name := rapid.StringMatching(`(ro\.)?[ab]{1,4}(\.[ab]{1,2}){0,2}`).Draw(rt, "name")
			limit := sysprop.MaxValueLen
			if _, taken := model[name]; strings.HasPrefix(name, "ro.") && taken {
				continue
			} else if strings.HasPrefix(name, "ro.") {
				limit = 200
			}
			value := strings.Repeat(rapid.StringMatching(`[a-z]`).Draw(rt, "letter"), rapid.IntRange(0, limit).Draw(rt, "length"))
			a := must.Get(d.Area(name))
			want := a.Used() + a.Find(name).Cost(value)
			set(t, d, name, value)
			if model[name] = value; a.Used() != want || d.Get(name) != value {
				rt.Fatalf("after %s=%s: used %d, want %d; read %q", name, value, a.Used(), want, d.Get(name))
			}
		}
		got := map[string]string{}
		for _, p := range must.Get(d.List("")) {
			got[p.Name] = p.Value
		}
		if !maps.Equal(got, model) {
			rt.Fatalf("listed %v, want %v", got, model)
		}
	})
}

func TestFillsToTheLastByte(t *testing.T) {
	const room = MinSize - headerSize - firstFree - 2*(nodeSize+4) - (recordSize + 8) - 1
	for length, want := range map[int]error{room - 1: nil, room: nil, room + 1: ErrFull} {
		d, value := newDir(t, &propcontexts.Table{}, MinSize), strings.Repeat("v", length)
		slot := must.Get(d.Area("ro.a")).Find("ro.a")
		if err := slot.Reserve(value); !errors.Is(err, want) {
			t.Fatalf("a value of %d bytes: %v, want %v", length, err, want)
		}
		if want == nil {
			if d.Write(slot, value); d.Get("ro.a") != value {
				t.Errorf("a value of %d bytes was not read back", length)
			}
		}
	}
}

func TestDefaultAreaIsSparseAndHolds20000(t *testing.T) {
	for _, contexts := range []int{1, 5000} { // The largest default, and the smallest.
		if contexts > 1 && ^uint(0)>>32 == 0 {
			continue // A 32-bit reader could not map them all.
		}
		d := newDir(t, &propcontexts.Table{}, DefaultSize(contexts))
		blocks := must.Get(os.Stat(filepath.Join(d.path, propcontexts.DefaultContext))).Sys().(*syscall.Stat_t).Blocks
		if blocks*512 > 64<<10 {
			t.Errorf("an empty area takes %d bytes", blocks*512)
		}
		for i := range 20000 {
			set(t, d, fmt.Sprintf("vendor.some.subsystem.setting_%08x", uint32(i)*2654435761), "1")
		}
		if n := len(must.Get(d.List(""))); n != 20000 {
			t.Errorf("listed %d properties", n)
		}
	}
}

func TestCounterIsNotTakenForTheLongFlag(t *testing.T) {
	d := plainDir(t)
	set(t, d, "a", "first")
	a := must.Get(d.Area("a"))
	serial := word(a.data, a.Find("a").record())
	for before, after := range map[uint32]uint32{serialLong - 2: serialLong, serialCounter - 1: 0} {
		*serial = *serial&^serialCounter | before
		value := fmt.Sprint(before)
		if set(t, d, "a", value); *serial != uint32(len(value))<<24|after || d.Get("a") != value {
			t.Errorf("after counter %#x: serial %#x, value %q", before, *serial, d.Get("a"))
		}
	}
}

func TestAReaderIsNotFooledByACounterThatCameRound(t *testing.T) {
	d := plainDir(t)
	set(t, d, "a", "old")
	a := must.Get(d.Area("a"))
	serial := word(a.data, a.Find("a").record())
	before, first := *serial, d.Get("a")
	set(t, d, "a", "new")
	*serial = before
	if second := d.Get("a"); first != "old" || second != "new" {
		t.Errorf("read %q and then %q", first, second)
	}
}

func TestHalfWrittenValueReadsAsTheOldOne(t *testing.T) {
	d := plainDir(t)
	set(t, d, "a", "old value")
	a := must.Get(d.Area("a"))
	record := a.Find("a").record()
	a.store(backup, "old value")
	*word(a.data, record) |= serialDirty
	copy(a.data[record+recordValue:], "NEW")
	if got := d.Get("a"); got != "old value" {
		t.Errorf("while dirty: %q", got)
	}
	d.Settle(a.Find("a"))
	if got, serial := d.Get("a"), *word(a.data, record); got != "old value" || serial&serialDirty != 0 {
		t.Errorf("once settled: %q, serial %#x", got, serial)
	}
}

func TestAbsentLoadingAndUnsetAreThreeAnswers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "__properties__")
	if _, err := sysprop.Open(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before propd: %v", err)
	}
	set(t, must.Get(Stage(path, &propcontexts.Table{}, MinSize)), "a", "1")
	if _, err := Open(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("staged areas were opened: %v", err)
	}
	for _, name := range []string{"", serialFile, propcontexts.DefaultContext} {
		if name != "" {
			if err := moveOut(path, name); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := sysprop.Open(path); !errors.Is(err, sysprop.ErrLoading) {
			t.Errorf("after moving %q: %v", name, err)
		}
	}
	d := must.Get(Open(path)) // Finishes the move.
	if _, ok := d.Lookup("b"); ok || d.Get("a") != "1" {
		t.Errorf("once loaded: a is %q, and b is set: %v", d.Get("a"), ok)
	}
}

func TestReadsAllocateOnlyForANewValue(t *testing.T) {
	d := plainDir(t)
	set(t, d, "debug.a", "12345")
	set(t, d, "ro.long", strings.Repeat("x", 200))
	handle, unset, slot := d.Handle("debug.a"), d.Handle("debug.unset"), must.Get(d.Area("debug.a")).Find("debug.a")
	if n := testing.AllocsPerRun(100, func() {
		d.Write(slot, "12345")
		_, _, _ = d.Get("debug.a"), d.Get("ro.long"), d.Get("debug.unset")
		_, _, _, _ = handle.Get(), unset.Get(), d.Int("debug.a", 0), d.Int("debug.unset", 0)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
	if set(t, d, "debug.unset", "now set"); unset.Get() != "now set" {
		t.Errorf("a handle missed the first value: %q", unset.Get())
	}
}

func BenchmarkRead(b *testing.B) {
	d := plainDir(b)
	for i := range 1000 {
		set(b, d, fmt.Sprintf("vendor.group%d.setting%d", i%30, i), "some value")
	}
	handle := d.Handle("vendor.group20.setting500")
	for name, read := range map[string]func() string{
		"name":   func() string { return d.Get("vendor.group20.setting500") },
		"unset":  func() string { return d.Get("vendor.group20.setting501") },
		"handle": handle.Get,
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				read()
			}
		})
	}
}
