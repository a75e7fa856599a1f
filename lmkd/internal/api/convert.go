package api

import (
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/victim"
	pb "github.com/initkit/initkit/proto/lmk/v1"
)

func toMonitor(mode control.Mode, psi bool) pb.Monitor {
	switch {
	case mode == control.KernelDriver:
		return pb.Monitor_MONITOR_KERNEL_DRIVER
	case mode == control.Delayed:
		return pb.Monitor_MONITOR_DELAYED
	case psi:
		return pb.Monitor_MONITOR_PSI
	}
	return pb.Monitor_MONITOR_MEMINFO
}

func toStrategy(s policy.Strategy) pb.Strategy {
	return [...]pb.Strategy{
		policy.ByTable:    pb.Strategy_STRATEGY_TABLE,
		policy.ByMinfree:  pb.Strategy_STRATEGY_MINFREE,
		policy.ByPressure: pb.Strategy_STRATEGY_PRESSURE,
	}[s]
}

func toMemory(m *procfs.Memory) *pb.Memory {
	return &pb.Memory{
		TotalKb: int64(m.Total), FreeKb: int64(m.Free), AvailableKb: int64(m.Available), FileKb: int64(m.File()),
		SwapTotalKb: int64(m.SwapTotal), SwapFreeKb: int64(m.SwapFree),
		MinWatermarkKb: int64(m.MinMark), LowWatermarkKb: int64(m.LowMark), FullStallPercent: int32(m.FullPercent),
	}
}

func toProcess(v *victim.Victim) *pb.Process {
	return &pb.Process{
		Pid: int32(v.PID), Uid: uint32(v.UID), Name: strings.ToValidUTF8(string(v.Name.Bytes()), "\ufffd"),
		Score: int32(v.Score), RssKb: int64(v.RSS), SwapKb: int64(v.Swap),
	}
}

func toKill(k *history.Kill) *pb.Kill {
	return &pb.Kill{
		Sequence: uint64(k.Sequence), Time: durationpb.New(k.Time), Victim: toProcess(&k.Victim),
		Reason: pb.Reason(k.Verdict.Reason), Explanation: k.Verdict.Reason.String(), LowestScore: int32(k.Verdict.Lowest),
		Memory: toMemory(&k.Memory), ThrashingPercent: k.Verdict.Thrashing, PeakThrashingPercent: k.Verdict.PeakThrashing,
		DryRun: k.DryRun,
	}
}
