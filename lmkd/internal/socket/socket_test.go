package socket

import (
	"testing"
	"time"

	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

func TestRegistrationsOfEveryRelease(t *testing.T) {
	for want, words := range map[string][]int32{
		"10:0:647":                  {1, 10, 11},
		"10:0:1000":                 {1, 10, 15},
		"10:0:-1000":                {1, 10, -17},
		"10:7:900":                  {1, 10, 7, 900},
		"10:7:900s":                 {1, 10, 7, 900, 1},
		"10:7:-5":                   {1, 10, 7, -5, 0, 1},
		"10:1:100 11:2:200s":        {11, 10, 1, 100, 0, 99, 0, 0, 0, 11, 2, 200, 1},
		"10:1:100 11:2:200s 12:3:0": {11, 10, 1, 100, 0, 0, 11, 2, 200, 1, 1, 12, 3, 0, 0, 0},
	} {
		p := newServer(t).connect()
		p.send(words...)
		if p.settle(); p.registered() != want || p.BadPackets.Total() != 0 {
			t.Errorf("%v gave %q, want %q", words, p.registered(), want)
		}
	}
}

func TestRemoveAndPurge(t *testing.T) {
	p := newServer(t).connect()
	p.send(1, 10, 0, 500, 0, 0)
	p.send(1, 11, 0, 600, 0, 1)
	p.send(2, 10)
	p.send(2, 12)
	p.settle()
	if got := p.registered() + " " + p.proc.Read("10/oom_score_adj") + p.proc.Read("11/oom_score_adj"); got != "11:0:600 500\n0\n" {
		t.Errorf("got %q", got)
	}
	p.send(3)
	if p.settle(); p.registered() != "" || p.BadPackets.Total() != 0 {
		t.Errorf("%q are left", p.registered())
	}
}

func TestBadPacketsAreCountedAndChangeNothing(t *testing.T) {
	p := newServer(t).connect()
	p.send(1, 10, 0, 500)
	bad := [][]byte{{}, {0}, {0, 0, 0, 3, 0}, make([]byte, 68), make([]byte, 5000)}
	for _, words := range [][]int32{
		{-1}, {6, 10, 0}, {8}, {12}, {0}, {0, 1}, {0, -1, 0}, {0, 1, 0, 1, 1001}, {0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0},
		{1, 10}, {1, 10, 16}, {1, 10, 0, 1001}, {1, 10, 0, 1, 2}, {1, -1, 0, 0}, {1, 10, 0, 0, 0, 0, 0}, {2}, {2, 10, 10}, {3, 0}, {4, 0},
		{5, 2}, {5, -1}, {7, 0}, {11}, {11, 11, 0, 0, 0, 12, 0, 1001, 0},
	} {
		bad = append(bad, lmkwire.Append(nil, words...))
	}
	for _, packet := range bad {
		p.write(packet)
	}
	p.settle()
	if p.registered() != "10:0:500" || p.property("sys.lmk.minfree_levels") != "" || p.BadPackets.Total() != uint64(len(bad)) {
		t.Errorf("%q are registered, and %d of %d packets are counted", p.registered(), p.BadPackets.Total(), len(bad))
	}
}

func TestTargetIsPublishedSavedAndGivenToTheDriver(t *testing.T) {
	const parameters = "../sys/module/lowmemorykiller/parameters/"
	p := newServer(t).connect()
	p.send(0, 100, 0)
	p.settle()
	p.proc.Write(parameters+"minfree", "")
	p.send(7)
	p.expect("00000007 00000000")
	p.send(0, 1024, 0, 4096, 900)
	p.settle()
	got := p.property("sys.lmk.minfree_levels") + " " + p.proc.Read(parameters+"minfree") + " " + p.proc.Read(parameters+"adj")
	successor, err := control.Open(p.device)
	p.proc.Check(err)
	config, mode := successor.Settings()
	if got != "1024:0,4096:900 1024,4096 0,900" || mode != control.KernelDriver ||
		config.Levels != [6]policy.Level{{MinFree: 4096}, {MinFree: 16384, Score: 900}} {
		t.Errorf("got %q, the mode %d and the levels %v", got, mode, config.Levels)
	}
}

func TestTheMonitorWaitsForTheBoot(t *testing.T) {
	p := newServer(t).connect()
	expectMode := func(want control.Mode) {
		t.Helper()
		p.send(9)
		p.settle()
		if _, mode := p.Settings(); mode != want {
			t.Errorf("the mode is %d, want %d", mode, want)
		}
	}
	p.properties.Store("ro.lmk.delay_monitors_until_boot", "true")
	p.send(7)
	p.expect("00000007 00000000")
	expectMode(control.Delayed)
	p.send(10)
	p.expect("0000000a ffffffff")
	p.properties.Store("sys.boot_completed", "1")
	expectMode(control.Watching)
	p.send(10)
	p.expect("0000000a 00000000")
	p.send(10)
	p.expect("0000000a 00000001")
}

func (s *server) record(reason policy.Reason, dryRun bool) {
	k := history.Kill{DryRun: dryRun, Memory: procfs.Memory{Free: 0x11, SwapFree: 0x22}}
	k.Verdict = policy.Verdict{Reason: reason, Lowest: 201, Thrashing: 0x33, PeakThrashing: 0x44}
	k.Victim.Score, k.Victim.Process = 900, procfs.Process{
		ID: procfs.ID{PID: 10, Born: time.Second}, Name: procfs.Name{'a', 'p', 'p'}, UID: 7, RSS: 4, FileRSS: 2, Swap: 1, Faults: 9, MajorFaults: 8,
	}
	s.History.Prepare(&k)
	s.History.Commit()
}

func TestNotificationsAndCounts(t *testing.T) {
	s := newServer(t)
	s.record(policy.LowMemory, false)
	kills, both, neither := s.connect(), s.connect(), s.connect()
	kills.send(5, 0)
	kills.send(5, 0)
	both.send(5, 1)
	both.send(5, 0)
	kills.settle()
	both.settle()
	s.record(policy.LowMemory, true)
	for reason, code := range map[policy.Reason]string{policy.NotResponding: "00000001", policy.LowAvailable: "00000008", policy.MinfreeLevel: "ffffffff"} {
		s.record(reason, false)
		kills.expect("00000006 0000000a 00000007 00000004")
		both.expect("00000006 0000000a 00000007 00000004")
		both.expect(`00000008 0000000000000009 0000000000000008 0000000000001000 0000000000000800 0000000000000400 000000003b9aca00
			00000007 00000384 000000c9 00000011 00000022` + code + `00000033 00000044 0003 617070 00`)
	}
	s.properties.Store("ro.lmk.log_stats", "false")
	s.Reload()
	s.record(policy.LowMemory, false)
	both.expect("00000006 0000000a 00000007 00000004")
	both.settle()
	for scores, count := range map[[2]int32]string{{900, 900}: "05", {0, 899}: "00", {1001, 1001}: "05", {1002, 1001}: "00"} {
		neither.send(4, scores[0], scores[1])
		neither.expect("00000004 000000" + count)
	}
}

func TestNobodyIsEvictedAndADeafClientHoldsUpNoOther(t *testing.T) {
	s := newServer(t)
	var peers []peer
	for i := range maxClients {
		peers = append(peers, s.connect())
		peers[i].settle()
	}
	peers[0].send(5, 1)
	peers[0].settle()
	for range 2000 {
		s.record(policy.LowMemory, false)
	}
	s.connect()
	for _, p := range peers[1:] {
		p.settle()
	}
}

func FuzzParse(f *testing.F) {
	f.Add(lmkwire.Packet(lmkwire.ProcPrio, 10, 0, 900, 1))
	f.Add(lmkwire.Packet(lmkwire.ProcPrio, 10, -17))
	f.Fuzz(func(t *testing.T, packet []byte) {
		command, words, err := parse(packet)
		if err != nil || command != &commands[lmkwire.ProcPrio] {
			return
		}
		if r, err := registration(words); err == nil && (r.PID <= 0 || r.Score < -1000 || r.Score > 1000) {
			t.Errorf("%x gave %+v", packet, r)
		}
	})
}
