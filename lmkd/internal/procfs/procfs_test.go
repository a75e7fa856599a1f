package procfs_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/testproc"
)

func TestMemoryOfARecording(t *testing.T) {
	p := testproc.New(t, "thrash-2")
	got, err := p.Open().Memory()
	p.Check(err)
	want := procfs.Memory{
		Total: 210720, Free: 2928, Available: 36648 + 15*4, ActiveFile: 14304, InactiveFile: 17192, Anon: 148172, Shared: 30596, Cache: 31500,
		MinMark: (36 + 153 + 378) * 4, LowMark: (45 + 153 + 472) * 4, HighMark: (54 + 153 + 566) * 4,
		DirectScans: 3878, BackgroundScans: 775847 + 660170, Refaulted: 584271 * 4, FullStall: 2175235 * time.Microsecond, FullPercent: 15,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestMemoryOfOtherKernels(t *testing.T) {
	const meminfo = "MemTotal: 1000 kB\nMemFree: 100 kB\nActive(file): 20 kB\nSwapFree: 0 kB\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  procfs.Memory
	}{
		"nothing but an old meminfo": {nil, procfs.Memory{Free: 100, Available: 120}},
		"CMA":                        {map[string]string{"meminfo": meminfo + "CmaFree: 30 kB\nMemAvailable: 90 kB\n"}, procfs.Memory{Free: 70, Available: 90}},
		"scans by zone": {
			map[string]string{"vmstat": "workingset_refault 2\npgscan_kswapd_dma 1\npgscan_kswapd_normal 2\npgscan_direct_normal 4\npgscan_direct_throttle 8\n"},
			procfs.Memory{Free: 100, Available: 120, Refaulted: 8, BackgroundScans: 3, DirectScans: 4},
		},
		"zram":  {map[string]string{"vmstat": "nr_zspages 3\n"}, procfs.Memory{Free: 100, Available: 120, SwapInRAM: true}},
		"zswap": {map[string]string{"vmstat": "nr_zspages 3\n", "meminfo": meminfo + "Zswap: 12 kB\n"}, procfs.Memory{Free: 100, Available: 120}},
		"boosted marks, and many processors": {
			map[string]string{"zoneinfo": "boost 50\nmin 51\nlow 52\nhigh 53\npresent 9\nprotection: (0, 10, 7)\n" + strings.Repeat("    count: 1\n", 2000)},
			procfs.Memory{Free: 100, Available: 8120, MinMark: 44, LowMark: 48, HighMark: 52},
		},
	} {
		p := testproc.New(t, "idle")
		p.Check(os.RemoveAll(p.Dir))
		p.Write("meminfo", meminfo)
		for file, text := range c.files {
			p.Write(file, text)
		}
		got, err := p.Open().Memory()
		c.want.Total, c.want.ActiveFile = 1000, 20
		if diff := cmp.Diff(c.want, got); diff != "" || err != nil {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestMalformedMemoryFilesAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{"meminfo", "", "it lacks lines"},
		{"meminfo", "MemTotal: 1000 kB\nMemFree: 5 kB\n", "it lacks lines"},
		{"meminfo", "MemTotal: 1000 kB\nSwapFree: 0 kB\n", "it lacks lines"},
		{"meminfo", "MemTotal: lots kB\n", `"lots" after "MemTotal:" is not a number`},
		{"meminfo", "MemTotal: 99999999999999999999 kB\n", "is not a number"},
		{"vmstat", "pgscan_direct 12", "its last line is cut short"},
		{"vmstat", "", "it lacks lines"},
		{"zoneinfo", "present 1\nprotection: (0, x)\n", `"x" after "protection:" is not a number`},
		{"zoneinfo", "Node 0\n", "it lacks lines"},
		{"pressure/memory", "full avg10=x total=1\n", "it lacks lines"},
	} {
		p := testproc.New(t, "idle")
		p.Write(c[0], c[1])
		_, err := p.Open().Memory()
		if err == nil || !strings.Contains(err.Error(), filepath.Join(p.Dir, c[0])+": ") || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s with %q gave %v, want %q", c[0], c[1], err, c[2])
		}
	}
}

func TestProcessWithAHostileNameAndManyGroups(t *testing.T) {
	p := testproc.New(t, "idle")
	p.Add(testproc.Process{PID: 7, Name: "a) Z (\n1 2", UID: 4000000000, RSS: 100, Swap: 8, Ticks: 300})
	p.Write("7/status", "Groups:\t"+strings.Repeat("Tgid: ", 3000)+"\n"+p.Read("7/status"))
	got, err := p.Open().Process(7)
	want := procfs.Process{ID: procfs.ID{PID: 7, Born: 3 * time.Second}, UID: 4000000000, RSS: 100, FileRSS: 4, Swap: 8, Faults: 30680, MajorFaults: 7}
	copy(want.Name[:], "a) Z (\n1 2")
	if got != want || err != nil {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	if _, err := p.Open().Process(8); !errors.Is(err, procfs.ErrGone) {
		t.Errorf("a missing process gave %v", err)
	}
}

func TestTheRealProcIsReadWithoutAllocating(t *testing.T) {
	f, err := procfs.Open("/proc")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	self := proc.PID(os.Getpid())
	born, _ := proc.Born(self)
	readAll := func() {
		listed := false
		m, memoryErr := f.Memory()
		p, processErr := f.Process(self)
		_, scoreErr := f.Score(self)
		listErr := f.EachPID(func(pid proc.PID) { listed = listed || pid == self })
		_, goneErr := f.Process(testproc.PID)
		if errors.Join(memoryErr, processErr, scoreErr, listErr) != nil || goneErr == nil || !listed || m.Total == 0 || p.Born != born || p.Spent || p.Thread {
			t.Fatal(memoryErr, processErr, scoreErr, listErr, goneErr, listed, m.Total, p.Born, born)
		}
	}
	if allocations := testproc.FewestAllocations(func() float64 { return testing.AllocsPerRun(5, readAll) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzFiles(f *testing.F) {
	names := []string{"meminfo", "vmstat", "zoneinfo", "pressure/memory", "7/stat", "7/status"}
	p := testproc.New(f, "zram-2")
	p.Add(testproc.Process{PID: 7})
	for i, name := range names {
		f.Add(uint8(i), p.Read(name))
	}
	f.Fuzz(func(t *testing.T, which uint8, text string) {
		p, name := testproc.New(t, "zram-2"), names[int(which)%len(names)]
		p.Add(testproc.Process{PID: 7})
		p.Write(name, text)
		fs := p.Open()
		_, memoryErr := fs.Memory()
		_, processErr := fs.Process(7)
		if slices.ContainsFunc([]error{memoryErr, processErr}, func(err error) bool { return err != nil && !strings.Contains(err.Error(), name) }) {
			t.Errorf("the errors do not name %s: %v, %v", name, memoryErr, processErr)
		}
	})
}
