package socket

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/registry"
)

// maxPacket is the size of three registrations in their longest form.
const maxPacket = 64

// command is a row of the table of requests.
type command struct {
	name string
	// lengths are the numbers of words that may follow, in any release.
	lengths []int
	run     func(c *client, words []int32) error
}

var commands = [...]command{
	lmkwire.Target:          {"TARGET", []int{2, 4, 6, 8, 10, 12}, (*client).target},
	lmkwire.ProcPrio:        {"PROCPRIO", []int{2, 3, 4, 5}, (*client).procPrio},
	lmkwire.ProcRemove:      {"PROCREMOVE", []int{1}, (*client).procRemove},
	lmkwire.ProcPurge:       {"PROCPURGE", []int{0}, (*client).procPurge},
	lmkwire.GetKillCount:    {"GETKILLCNT", []int{2}, (*client).getKillCount},
	lmkwire.Subscribe:       {"SUBSCRIBE", []int{1}, (*client).subscribe},
	lmkwire.UpdateProps:     {"UPDATE_PROPS", []int{0}, (*client).updateProps},
	lmkwire.StartMonitoring: {"START_MONITORING", []int{0}, (*client).startMonitoring},
	lmkwire.BootCompleted:   {"BOOT_COMPLETED", []int{0}, (*client).bootCompleted},
	lmkwire.ProcsPrio:       {"PROCS_PRIO", []int{4, 5, 8, 10, 12, 15}, (*client).procsPrio},
}

func parse(packet []byte) (*command, []int32, error) {
	switch {
	case len(packet) > maxPacket:
		return nil, nil, fmt.Errorf("it is longer than %d bytes", maxPacket)
	case len(packet) == 0 || len(packet)%4 != 0:
		return nil, nil, fmt.Errorf("its %d bytes are not one or more 32-bit words", len(packet))
	}
	var words []int32
	for word := range slices.Chunk(packet, 4) {
		words = append(words, int32(binary.BigEndian.Uint32(word)))
	}
	code, words := words[0], words[1:]
	if code < 0 || int(code) >= len(commands) || commands[code].run == nil {
		return nil, nil, fmt.Errorf("%d is not a request", code)
	}
	c := &commands[code]
	if !slices.Contains(c.lengths, len(words)) {
		return nil, nil, fmt.Errorf("%s has %d words after the command, and takes %v", c.name, len(words), c.lengths)
	}
	return c, words, nil
}

// registration reads one record: a pid and an oom_adj, as in Android 5's
// preview; or a pid, a uid and a score, to which later releases added a type,
// and then a flag.
func registration(words []int32) (registry.Request, error) {
	r := registry.Request{PID: proc.PID(words[0])}
	if len(words) == 2 {
		const lowest, highest = -17, 15
		switch adj := policy.Score(words[1]); {
		case adj < lowest || adj > highest:
			return r, fmt.Errorf("the oom_adj %d is not from %d to %d", adj, lowest, highest)
		case adj == highest:
			r.Score = policy.Highest
		default:
			r.Score = adj * policy.Highest / -lowest
		}
		return r, r.Check()
	}
	r.UID, r.Score = ids.UID(words[1]), policy.Score(words[2])
	if len(words) > 3 {
		if r.Service = words[3] == lmkwire.TypeService; !r.Service && words[3] != lmkwire.TypeApp {
			return r, fmt.Errorf("the type %d is neither 0 nor 1", words[3])
		}
	}
	r.KeepKernelScore = len(words) > 4 && words[4] != 0
	return r, r.Check()
}
