package entry

import (
	"math"
	"strconv"
	"strings"
)

// The types of an event's value.
const (
	int32Type = iota
	int64Type
	stringType
	listType
	floatType
)

// droppedEvent is how Android's writers say how many entries they have dropped.
const droppedEvent = 1006

// Dropped returns how many entries the writer says, with this one, that it has dropped.
func (e Entry) Dropped() uint64 {
	if e.Buffer != Events || len(e.Payload) != 9 {
		return 0
	}
	if p := []byte(e.Payload); order.Uint32(p) == droppedEvent && p[4] == int32Type {
		return uint64(max(int32(order.Uint32(p[5:])), 0))
	}
	return 0
}

// eventText spells out a binary payload. Its tag is a number.
func eventText(payload string) Text {
	r := eventReader{rest: payload}
	tag := strconv.FormatUint(uint64(r.uint32()), 10)
	if r.rest != "" {
		r.value()
	}
	if r.damaged {
		r.out.WriteString("!")
	}
	return Text{Info, tag, r.out.String()}
}

type eventReader struct {
	rest    string
	out     strings.Builder
	damaged bool
}

// take returns the next n bytes, or if there are too few, those that there are.
func (r *eventReader) take(n uint32) string {
	if uint64(n) > uint64(len(r.rest)) {
		n, r.damaged = uint32(len(r.rest)), true
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *eventReader) fixed(n uint32) []byte {
	field := make([]byte, n)
	copy(field, r.take(n))
	return field
}

func (r *eventReader) uint32() uint32 { return order.Uint32(r.fixed(4)) }

func (r *eventReader) value() {
	var number string
	switch r.fixed(1)[0] {
	case int32Type:
		number = strconv.Itoa(int(int32(r.uint32())))
	case int64Type:
		number = strconv.FormatInt(int64(order.Uint64(r.fixed(8))), 10)
	case floatType:
		number = strconv.FormatFloat(float64(math.Float32frombits(r.uint32())), 'f', 6, 32)
	case stringType:
		r.out.WriteString(r.take(r.uint32()))
	case listType:
		r.out.WriteString("[")
		for i, count := byte(0), r.fixed(1)[0]; i < count && !r.damaged; i++ {
			if i > 0 {
				r.out.WriteString(",")
			}
			r.value()
		}
		r.out.WriteString("]")
	default:
		r.damaged = true
	}
	if !r.damaged {
		r.out.WriteString(number)
	}
}
