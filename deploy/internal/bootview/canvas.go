package bootview

import (
	"fmt"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/console"
)

// The measures of the picture, in pixels. Its small text is monospaced, so that its width is known.
const (
	width     = 960.0
	margin    = 20.0
	plotLeft  = 180.0
	plotRight = width - margin
	rowHeight = 18.0
	barHeight = 12.0
	letter    = 6.65
)

// The picture brings its own background, so it can be read on any page.
const style = `text{font:11px ui-monospace,Menlo,Consolas,"DejaVu Sans Mono",monospace;fill:#1f2328;white-space:pre}
.title,.heading{font-family:system-ui,"Segoe UI","DejaVu Sans",sans-serif;font-weight:600;font-size:12px}.title{font-size:18px}
.dim{fill:#59636e}.light{fill:#fff}.dark{fill:#1f2328}.bad{fill:#c21f2c}.end{text-anchor:end}
.page{fill:#fff;stroke:#d1d9e0}.stripe{fill:#f6f8fa}.grid{stroke:#d1d9e0;stroke-width:.6}
.event{fill:#a5c8f5}.command,.onrestart{fill:#1f66c9}.waiting,.idle{fill:#c8d1da}.launching{fill:#8250df}
.preparing{fill:#f2b84b}.running{fill:#c4ebcd}.failed{fill:#d1242f}.critical{fill:#1f2328}
@media(prefers-color-scheme:dark){text,.critical{fill:#e6edf3}.dim{fill:#9ba5b0}.bad{fill:#ff8b84}.page{fill:#0d1117;stroke:#3d444d}
.stripe{fill:#151b23}.grid{stroke:#3d444d}.running{fill:#1b4729}.waiting{fill:#59636e}}`

// canvas is an SVG under way. All text passes through markup.
type canvas struct {
	strings.Builder
	end time.Duration
	// y is the top of the next row.
	y float64
}

var entities = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// markup also spells out the controls and non-characters, which XML cannot hold at all.
func markup(text string) string { return entities.Replace(console.Escape(text)) }

// advance is no less than the width of a character.
func advance(r rune) float64 {
	const firstWide = 0x1100
	if r >= firstWide {
		return 2 * letter
	}
	return letter
}

func measure(text string) (size float64) {
	for _, r := range console.Escape(text) {
		size += advance(r)
	}
	return size
}

// fit shortens a text to the room that there is, or to nothing.
func fit(text string, room float64) string {
	if measure(text) <= room {
		return text
	}
	if room < 7*letter {
		return ""
	}
	text, room = console.Escape(text), room-letter
	for i, r := range text {
		if room -= advance(r); room < 0 {
			return text[:i] + "…"
		}
	}
	return text
}

func (c *canvas) x(at time.Duration) float64 {
	return plotLeft + (plotRight-plotLeft)*float64(at)/float64(c.end)
}

// text writes in the present row.
func (c *canvas) text(x float64, class, text string) {
	if text != "" {
		fmt.Fprintf(c, "<text x=\"%.1f\" y=\"%.1f\" class=\"%s\">%s</text>\n", x, c.y+rowHeight/2+4, class, markup(text))
	}
}

// rect's top counts from that of the row. The tip shows under the pointer.
func (c *canvas) rect(x, top, w, h float64, class, tip string) {
	fmt.Fprintf(c, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" class="%s"`, x, c.y+top, w, h, class)
	if tip == "" {
		c.WriteString("/>\n")
	} else {
		fmt.Fprintf(c, "><title>%s</title></rect>\n", markup(tip))
	}
}

// bar draws a span, wide enough to be seen.
func (c *canvas) bar(s span, height float64) {
	class, least := s.kindName(), 1.0
	if s.GetError() != "" {
		class, least = "failed", 2
	}
	c.rect(c.x(s.from), (rowHeight-height)/2, max(c.x(s.to)-c.x(s.from), least), height, class, s.line()+" ("+brief(s.took())+")")
}

// caption writes beside the stretch from one time to another, on the side with room.
func (c *canvas) caption(from, to time.Duration, class, text string) {
	const gap = 6
	left, right := c.x(from)-gap-plotLeft, plotRight-c.x(to)-gap
	switch inner := c.x(to) - c.x(from) - 2*gap; {
	case measure(text) <= right || right >= max(left, inner):
		c.text(c.x(to)+gap, class, fit(text, right))
	case measure(text) <= left || left >= inner:
		c.text(c.x(from)-gap, class+" end", fit(text, left))
	default: // It goes on a plate, since the bars have any colour.
		text = fit(text, inner-gap)
		x := (c.x(from) + c.x(to) - measure(text)) / 2
		c.rect(x-gap/2, 2, measure(text)+gap, rowHeight-4, "page", "")
		c.text(x, class, text)
	}
}

// ticks returns round times along the axis.
func (c *canvas) ticks() (all []time.Duration) {
	const most = 9
	for unit := time.Microsecond; ; unit *= 10 {
		for _, step := range []time.Duration{unit, 2 * unit, 5 * unit} {
			if n := int(min(c.end/step, most)); n < most {
				for i := range n + 1 {
					all = append(all, time.Duration(i)*step)
				}
				return all
			}
		}
	}
}

// axis is a row with a heading and the times.
func (c *canvas) axis(heading string) {
	c.y += 8
	c.text(margin, "heading", heading)
	for _, at := range c.ticks() {
		label := fmt.Sprintf("%g s", float64(at)/float64(time.Second))
		if c.end < time.Second {
			label = fmt.Sprintf("%g ms", float64(at)/float64(time.Millisecond))
		}
		c.text(min(c.x(at)-measure(label)/2, width-4-measure(label)), "dim", label)
	}
	c.y += rowHeight
}

// grid is the background of the next rows.
func (c *canvas) grid(rows int) {
	for row := 0; row < rows; row += 2 {
		c.rect(margin-4, float64(row)*rowHeight, plotRight-margin+4, rowHeight, "stripe", "")
	}
	for _, at := range c.ticks() {
		fmt.Fprintf(c, "<path d=\"M%.1f %.1fv%.1f\" class=\"grid\"/>\n", c.x(at), c.y, float64(rows)*rowHeight)
	}
}
