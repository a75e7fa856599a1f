package socket

import (
	"errors"
	"fmt"
	"slices"

	"github.com/initkit/initkit/internal/lmkwire"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/control"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
)

func (c *client) target(words []int32) error {
	var levels []policy.Level
	for pair := range slices.Chunk(words, 2) {
		levels = append(levels, policy.Level{MinFree: procfs.KB(pair[0]) * procfs.Page(), Score: policy.Score(pair[1])})
	}
	return c.lmkd.SetLevels(levels)
}

func (c *client) procPrio(words []int32) error { return c.register(words, len(words)) }

func (c *client) procsPrio(words []int32) error {
	if len(words)%5 == 0 {
		return c.register(words, 5)
	}
	return c.register(words, 4)
}

// register acts on no record unless all are well formed.
func (c *client) register(words []int32, recordSize int) error {
	var requests []registry.Request
	for record := range slices.Chunk(words, recordSize) {
		request, err := registration(record)
		if err != nil {
			return err
		}
		requests = append(requests, request)
	}
	var refusals []error
	for _, request := range requests {
		// No client can help it that a process ends while its packet is on the way.
		if err := c.lmkd.Register(c.who, request); !errors.Is(err, procfs.ErrGone) {
			refusals = append(refusals, err)
		}
	}
	return errors.Join(refusals...)
}

func (c *client) procRemove(words []int32) error {
	return c.lmkd.Registry.Remove(c.who, proc.PID(words[0]))
}

func (c *client) procPurge([]int32) error {
	c.lmkd.Registry.Purge(c.who)
	return nil
}

func (c *client) getKillCount(words []int32) error {
	lowest, highest := policy.Score(words[0]), policy.Score(words[1])
	if lowest > policy.Highest && lowest <= highest { // Android's way to ask for the total.
		lowest = policy.Unkillable
	}
	c.reply(lmkwire.GetKillCount, int32(c.lmkd.History.Count(lowest, highest)))
	return nil
}

func (c *client) subscribe(words []int32) error {
	if words[0] < 0 || int(words[0]) >= len(c.wants) {
		return fmt.Errorf("the kind %d is neither 0 nor 1", words[0])
	}
	first := !c.wants[killNotices].Load() && !c.wants[statistics].Load()
	if c.wants[words[0]].Store(true); first {
		c.follow()
	}
	return nil
}

func (c *client) updateProps([]int32) error {
	c.lmkd.Reload()
	c.reply(lmkwire.UpdateProps, 0)
	return nil
}

func (c *client) startMonitoring([]int32) error {
	if _, mode := c.lmkd.Settings(); mode == control.Delayed {
		c.lmkd.Reload()
	}
	return nil
}

func (c *client) bootCompleted([]int32) error {
	const notYet, done, doneAlready = -1, 0, 1
	result := int32(notYet)
	if c.lmkd.Booted() {
		c.lmkd.Registry.Note(func(n *registry.Notes) {
			if result = done; n.BootCompleted {
				result = doneAlready
			}
			n.BootCompleted = true
		})
	}
	if result == done {
		c.lmkd.Reload()
	}
	c.reply(lmkwire.BootCompleted, result)
	return nil
}
