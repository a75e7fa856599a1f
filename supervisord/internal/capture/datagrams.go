package capture

import (
	"context"
	"encoding/binary"

	"github.com/initkit/initkit/internal/intake"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/logrelay"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/sockets"
)

// collect reads one of the log's sockets into the backlog. The kernel may queue as
// few as ten datagrams, after which syslog(3) would wait for logd. Nothing here waits for the console.
func (c *Capture) collect(spec sockets.Spec) error {
	file, err := c.bind("output."+spec.Name, c.config.SocketDir, spec)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	socket, err := intake.Open(file, c.sums[spec.Name], func(d intake.Datagram) {
		c.change(func() {
			c.backlog.add(logrelay.Message{
				Kind: logrelay.Datagram, Number: c.nextStamp(), Time: d.Sent, PID: proc.PID(d.PID), GID: d.GID,
				Source: logrelay.Source{Tag: spec.Name, UID: d.UID}, Text: string(d.Data),
			}, &c.batch)
			c.sums[spec.Name] = d.Sum
			c.saveSum(spec.Name, &c.batch)
		})
	})
	if err != nil {
		return err
	}
	c.sockets = append(c.sockets, socket)
	go func() { c.config.Log.Printf("%v", socket.Run(context.Background())) }()
	return nil
}

func (c *Capture) saveSum(socket string, batch *journal.Batch) {
	batch.Put(journal.Key(sumKey+socket), binary.AppendUvarint(nil, c.sums[socket]))
}
