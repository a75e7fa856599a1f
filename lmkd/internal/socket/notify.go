package socket

import (
	"encoding/binary"
	"math"

	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/lmkd/internal/history"
	"github.com/initkit/initkit/lmkd/internal/policy"
)

// The kinds of subscription.
const (
	killNotices = iota
	statistics
)

// notify tells a subscriber of a kill.
func (c *client) notify(k *history.Kill) error {
	if k.DryRun {
		return nil
	}
	if c.wants[killNotices].Load() {
		c.reply(lmkwire.ProcKill, int32(k.Victim.PID), int32(k.Victim.UID), word(k.Victim.RSS))
	}
	if config, _ := c.lmkd.Settings(); config.LogStats && c.wants[statistics].Load() {
		c.send(statPacket(k))
	}
	return nil
}

func word[T ~int64](n T) int32 { return int32(min(n, math.MaxInt32)) }

func statPacket(k *history.Kill) []byte {
	v, verdict := &k.Victim, &k.Verdict
	packet := lmkwire.Packet(lmkwire.StatKill)
	for _, n := range []int64{v.Faults, v.MajorFaults, int64(v.RSS) << 10, int64(v.FileRSS) << 10, int64(v.Swap) << 10, v.Born.Nanoseconds()} {
		packet = binary.BigEndian.AppendUint64(packet, uint64(n))
	}
	packet = lmkwire.Append(packet, int32(v.UID), int32(v.Score), int32(verdict.Lowest), word(k.Memory.Free), word(k.Memory.SwapFree),
		androidCode(verdict.Reason), word(verdict.Thrashing), word(verdict.PeakThrashing))
	name := v.Name.Bytes()
	return append(append(binary.BigEndian.AppendUint16(packet, uint16(len(name))), name...), 0)
}

func androidCode(reason policy.Reason) int32 {
	if reason > policy.LowAvailable {
		return -1 // The old strategies give none.
	}
	return int32(min(reason, policy.LowMemory)) - 1
}
