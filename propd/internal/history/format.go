package history

import (
	"cmp"
	"encoding/binary"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/proto/sysprop"
)

// The records of the journal. A number is a uvarint, and a string is its length
// and its bytes.
//
//	property/NAME  stamp
//	change/SLOT    stamp name value request-id [status code message]
//	control/NUMBER stamp name value
//	base           sequence
//	spent/UID      bytes
//	persistent     (empty)
//	stamp        = sequence source text line pid uid
//
// A change takes the slot of the one that it pushes out of the history. The
// part in brackets is the answer to a control, whose status is 0 for success. A
// control also has a record of its own until it is answered. The base is the
// newest sequence while there is no change.
const (
	version       journal.Version = 1
	keyPersistent journal.Key     = "persistent"
	keyBase       journal.Key     = "base"
)

func appendNumbers(out []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		out = binary.AppendUvarint(out, n)
	}
	return out
}

func appendTexts(out []byte, texts ...string) []byte {
	for _, text := range texts {
		out = append(appendNumbers(out, uint64(len(text))), text...)
	}
	return out
}

func appendStamp(out []byte, c *prop.Change) []byte {
	o := c.Origin
	out = appendTexts(appendNumbers(out, uint64(c.Sequence), uint64(o.Source)), o.Text)
	// One number serves for both, since no origin has a line and a group.
	return appendNumbers(out, uint64(cmp.Or(o.Line, uint32(o.Group))), uint64(uint32(o.PID)), uint64(o.UID))
}

func (h *History) putProperty(b *journal.Batch, c *prop.Change) {
	h.scratch = appendStamp(h.scratch[:0], c)
	b.Put(journal.Key("property/"+c.Name), h.scratch)
}

func (h *History) putChange(b *journal.Batch, c *prop.Change) {
	out := appendTexts(appendStamp(h.scratch[:0], c), c.Name, c.Value, c.RequestID)
	if refusal, answered := h.answers[c.Sequence]; answered {
		if refusal == nil {
			refusal = &prop.Refusal{}
		}
		out = appendTexts(appendNumbers(out, uint64(refusal.Status), uint64(refusal.Code)), refusal.Message)
	}
	b.Put(journal.Key("change/"+strconv.Itoa(int(c.Sequence%Length))), out)
	h.scratch = out
}

func (h *History) putSpent(b *journal.Batch, uid ids.UID) {
	b.Put(journal.Key("spent/"+strconv.FormatUint(uint64(uid), 10)), appendNumbers(nil, uint64(h.spent[uid])))
}

func controlKey(s prop.Sequence) journal.Key {
	return journal.Key("control/" + strconv.FormatUint(uint64(s), 10))
}

func (h *History) putControl(b *journal.Batch, c *prop.Change) {
	h.scratch = appendTexts(appendStamp(h.scratch[:0], c), c.Name, c.Value)
	b.Put(controlKey(c.Sequence), h.scratch)
}

func (h *History) putBase(b *journal.Batch) { b.Put(keyBase, appendNumbers(nil, uint64(h.newest))) }

func (h *History) putAll(b *journal.Batch) {
	h.putBase(b)
	for _, c := range h.current {
		h.putProperty(b, c)
	}
	for _, c := range h.recent {
		h.putChange(b, c)
	}
	for _, c := range h.unanswered {
		h.putControl(b, c)
	}
	for uid := range h.spent {
		h.putSpent(b, uid)
	}
	if h.persistent {
		b.Put(keyPersistent, nil)
	}
}

// restore takes in one record, and reports whether it was whole.
func (h *History) restore(key journal.Key, value []byte) bool {
	d := decoder{rest: value}
	switch kind, name, _ := strings.Cut(string(key), "/"); kind {
	case "property":
		c := d.stamp()
		c.Name, h.current[name] = name, c
	case "change":
		c := d.stamp()
		c.Name, c.Value, c.RequestID = d.text(), d.text(), d.text()
		h.recent = append(h.recent, c)
		if len(d.rest) > 0 {
			refusal := &prop.Refusal{Status: codes.Code(d.number()), Code: sysprop.Code(d.number()), Message: d.text()}
			if refusal.Status == codes.OK {
				refusal = nil
			}
			h.answers[c.Sequence] = refusal
		}
	case "control":
		c := d.stamp()
		c.Name, c.Value, h.unanswered[c.Sequence] = d.text(), d.text(), c
	case string(keyBase):
		h.newest = prop.Sequence(d.number())
	case "spent":
		uid, err := strconv.ParseUint(name, 10, 32)
		h.spent[ids.UID(uid)] = int(d.number())
		return err == nil && !d.short
	case string(keyPersistent):
		h.persistent = true
	}
	return !d.short
}

type decoder struct {
	rest  []byte
	short bool
}

func (d *decoder) number() uint64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.short = true
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) text() string {
	size := d.number()
	if size > uint64(len(d.rest)) {
		d.short = true
		return ""
	}
	text := string(d.rest[:size])
	d.rest = d.rest[size:]
	return text
}

func (d *decoder) stamp() *prop.Change {
	c := &prop.Change{Sequence: prop.Sequence(d.number()), Origin: prop.Origin{
		Source: prop.Source(d.number()), Text: d.text(),
		Line: uint32(d.number()), PID: int32(d.number()), UID: ids.UID(d.number()),
	}}
	if o := &c.Origin; o.Source == prop.Process {
		o.Line, o.Group = 0, int32(o.Line)
	}
	return c
}
