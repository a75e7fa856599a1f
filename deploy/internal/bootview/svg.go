package bootview

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	pb "github.com/initkit/initkit/proto/supervisor/v1"
)

// rowsPerAxis is how many rows come before the axis is repeated.
const rowsPerAxis = 40

// WriteSVG draws the boot. The picture refers to nothing outside itself, and has no script.
func (b *Boot) WriteSVG(out io.Writer) error {
	c := &canvas{end: max(b.end, time.Microsecond), y: 16}
	c.text(margin, "title", b.headline())
	c.y += rowHeight + 4
	c.text(margin, "dim", b.totals())
	c.y += rowHeight + 4
	drawLegend(c)
	b.drawPath(c)
	events := b.eventRows()
	c.rows("Action queue", len(events), func(i int) { b.drawEvents(c, events[i]) })
	c.rows("Services", len(b.services), func(i int) { b.drawService(c, b.services[i]) })
	_, err := fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" role="img">
<title>%[3]s</title>
<style>%[4]s</style>
<rect x=".5" y=".5" width="%[5]g" height="%[6]g" rx="6" class="page"/>
%[7]s</svg>
`, width, c.y+margin, markup(b.headline()), style, width-1, c.y+margin-1, c.String())
	return err
}

func drawLegend(c *canvas) {
	x := margin
	for _, key := range [][2]string{
		{"event", "quick commands"}, {"command", "slow command"}, {"waiting", "waiting"}, {"launching", "launch"},
		{"preparing", "getting ready"}, {"running", "running"}, {"failed", "failed"}, {"critical", "critical path"},
	} {
		height := barHeight
		if key[0] == "critical" {
			height = 2
		}
		c.rect(x, (rowHeight-height)/2, barHeight, height, key[0], "")
		c.text(x+barHeight+5, "dim", key[1])
		x += barHeight + 5 + measure(key[1]) + 18
	}
	c.y += rowHeight + 4
}

func (b *Boot) drawPath(c *canvas) {
	c.axis("Critical path")
	c.y += 2
	for _, s := range b.path {
		c.bar(s, rowHeight+2)
	}
	for _, s := range b.path {
		class, label := "dark", s.GetName()
		switch {
		case s.GetError() != "" || s.is(pb.Span_KIND_COMMAND) || s.is(pb.Span_KIND_LAUNCHING):
			class = "light"
		case s.is(pb.Span_KIND_WAITING) || s.is(pb.Span_KIND_RUNNING):
			class = "plain"
		case s.is(pb.Span_KIND_IDLE):
			label = s.GetDetail()
		}
		if room := c.x(s.to) - c.x(s.from); room > 3 {
			c.rect(c.x(s.from)-.5, -1, 1, rowHeight+2, "stripe", "")
			c.text(c.x(s.from)+4, class, fit(label, room-8))
		}
	}
	c.y += rowHeight + 4
}

func (c *canvas) rows(heading string, rows int, draw func(row int)) {
	for row := range rows {
		if row%rowsPerAxis == 0 {
			c.axis(heading)
			c.grid(min(rows-row, rowsPerAxis))
		}
		draw(row)
		c.y += rowHeight
	}
}

// eventRow is an event, or several that follow each other and are too quick for a row each.
type eventRow struct {
	events, commands []span
}

func (r eventRow) from() time.Duration { return r.events[0].from }
func (r eventRow) to() time.Duration   { return r.events[len(r.events)-1].to }

// slow reports whether a time is long enough to be told apart in the picture.
func (b *Boot) slow(took time.Duration) bool { return took >= b.end/100 }

func (b *Boot) eventRows() (rows []eventRow) {
	var single []eventRow
	for _, s := range b.queue {
		n := len(single)
		switch {
		case s.is(pb.Span_KIND_EVENT):
			single = append(single, eventRow{events: []span{s}})
		case !s.is(pb.Span_KIND_COMMAND):
		case n > 0 && s.to <= single[n-1].to():
			single[n-1].commands = append(single[n-1].commands, s)
		default: // One of supervisord's own steps stands for itself.
			single = append(single, eventRow{[]span{s}, []span{s}})
		}
	}
	for _, row := range single {
		switch n := len(rows); {
		case row.commands == nil:
		case n > 0 && !b.slow(row.to()-rows[n-1].from()):
			rows[n-1] = eventRow{append(rows[n-1].events, row.events...), append(rows[n-1].commands, row.commands...)}
		default:
			rows = append(rows, row)
		}
	}
	return rows
}

func (b *Boot) drawEvents(c *canvas, row eventRow) {
	name, more := row.events[0].GetName(), ""
	if len(row.events) > 1 {
		more = fmt.Sprintf(" +%d", len(row.events)-1)
	}
	c.text(margin, "plain", fit(name, plotLeft-margin-8-measure(more))+more)
	for _, event := range row.events {
		c.bar(event, barHeight)
	}
	for _, command := range row.commands {
		if b.slow(command.took()) {
			c.bar(command, barHeight)
			c.rect(c.x(command.from)-.5, (rowHeight-barHeight)/2, 1, barHeight, "stripe", "")
		}
	}
	b.underline(c, row.from(), row.to(), func(s span) bool { return s.is(pb.Span_KIND_EVENT) || s.is(pb.Span_KIND_COMMAND) })
	text := count(len(row.commands), "command")
	if slowest := slices.MaxFunc(row.commands, func(x, y span) int { return cmp.Compare(x.took(), y.took()) }); b.slow(slowest.took()) {
		text = brief(slowest.took()) + ": " + slowest.GetName()
	}
	if failed := len(slices.DeleteFunc(slices.Clone(row.commands), func(s span) bool { return s.GetError() == "" })); failed > 0 {
		text += fmt.Sprintf("; %d of %d failed", failed, len(row.commands))
	}
	c.caption(row.from(), row.to(), "dim", text)
}

func (b *Boot) drawService(c *canvas, s *service) {
	c.text(margin, "plain", fit(s.name, plotLeft-margin-8))
	var failure span
	// Backwards, so that a brief one is not hidden by the next.
	for _, span := range slices.Backward(s.spans) {
		if c.bar(span, barHeight); span.GetError() != "" && failure.Span == nil {
			failure = span
		}
	}
	first, last := s.spans[0], s.spans[len(s.spans)-1]
	b.underline(c, 0, b.end, func(step span) bool {
		return step.GetName() == s.name && !step.is(pb.Span_KIND_EVENT) && !step.is(pb.Span_KIND_COMMAND)
	})
	until := last.to
	if last.is(pb.Span_KIND_RUNNING) { // That bar is pale enough to write on.
		until = last.from
	}
	switch at, ready := s.ready(); {
	case failure.Span != nil:
		c.caption(first.from, until, "bad", failure.GetError())
	case ready && last.is(pb.Span_KIND_PREPARING):
		c.caption(first.from, until, "dim", "done at "+brief(at))
	case ready:
		c.caption(first.from, until, "dim", "ready at "+brief(at))
	case last.is(pb.Span_KIND_WAITING):
		c.caption(first.from, until, "dim", last.GetDetail())
	}
}

// underline marks the part of a row that is on the critical path.
func (b *Boot) underline(c *canvas, from, to time.Duration, belongs func(step span) bool) {
	for _, step := range b.path {
		if from, to := max(from, step.from), min(to, step.to); from < to && belongs(step) {
			c.rect(c.x(from), rowHeight-3, max(c.x(to)-c.x(from), 1), 2, "critical", "")
		}
	}
}
