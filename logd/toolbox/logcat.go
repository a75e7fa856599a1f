package toolbox

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/render"
	"github.com/initkit/initkit/logd/internal/settings"
)

func (t tools) logcat(args []string) int {
	flags, o := newFlags("logcat"), new(options)
	o.warn = func(err error) { fmt.Fprintf(t.stderr, "logcat: warning: %s\n", console.Escape(err.Error())) }
	o.define(flags)
	err := flags.Parse(args)
	if err == nil {
		err = t.runLogcat(o, flags.Args())
	}
	return t.finish(flags, logcatUsage, err)
}

func (t tools) runLogcat(o *options, filters []string) error {
	buffers, bufferErr := o.chosenBuffers()
	p, printerErr := o.printer(filters)
	if err := cmp.Or(o.check(), bufferErr, printerErr); err != nil {
		return err
	}
	if o.file != "" && o.id != "" {
		if err := claimFiles(o); err != nil {
			return err
		}
	}
	switch {
	case o.clear && o.file != "":
		return removeRotated(o.file, o.rotateCount)
	case o.clear || o.size != "" || o.sizes || o.statistics || o.prune != "":
		return t.control(o, buffers)
	}
	s, err := o.session(buffers, p.format.Zone)
	if err != nil {
		return err
	}
	if o.file != "" && o.last == "" && o.from == "" {
		p.held = newestHeld(o)
	}
	if buffers&entry.BinaryBuffers != 0 {
		p.format.EventNames = render.ReadEventNames(t.root + render.EventTags)
	}
	if p.out, err = openOutput(t.stdout, o); err != nil {
		return err
	}
	s.each, s.idle = p.print, p.out.flush
	return cmp.Or(t.read(s), p.out.close())
}

func (t tools) control(o *options, buffers entry.Buffers) error {
	size, err := settings.ParseSize(cmp.Or(o.size, "0"))
	for b := range buffers.All {
		if err == nil && o.clear {
			err = t.order("clear "+b.String(), "clear %d", b)
		}
		if err == nil && o.size != "" {
			err = t.order("set the size of "+b.String(), "setLogSize %d %d", b, size)
		}
		if err == nil && o.sizes {
			err = t.showSize(b)
		}
	}
	if err != nil || !o.statistics {
		return err
	}
	reply, err := t.command("getStatistics %s", idsOf(buffers, " "))
	_, body, _ := strings.Cut(strings.TrimSuffix(reply, "\f"), "\n")
	fmt.Fprint(t.stdout, body)
	return err
}

func (t tools) order(what, format string, args ...any) error {
	reply, err := t.command(format, args...)
	if err != nil || reply == "success" {
		return err
	}
	hints := map[string]string{"busy": "it must be from 64K to 256M", "Permission Denied": "that takes the user or the group root, system or log"}
	return fmt.Errorf("cannot %s: %s", what, cmp.Or(hints[reply], reply))
}

func (t tools) showSize(b entry.Buffer) error {
	var sizes [3]string
	for i, command := range []string{"getLogSize", "getLogSizeUsed", "getLogSizeReadable"} {
		reply, err := t.command("%s %d", command, b)
		size, parseErr := strconv.ParseUint(reply, 10, 64)
		if err := cmp.Or(err, parseErr); err != nil {
			return err
		}
		unit := 0
		for ; unit < 2 && size >= 1024 && (i > 0 || size%1024 == 0); unit++ {
			size /= 1024
		}
		sizes[i] = fmt.Sprintf("%d %s", size, []string{"B", "KiB", "MiB"}[unit])
	}
	_, err := fmt.Fprintf(t.stdout, "%s: ring buffer is %s (%s consumed, %s readable), max entry is %d B, max payload is %d B\n",
		b, sizes[0], sizes[1], sizes[2], entry.MaxPacket, entry.MaxPayload)
	return err
}

// printer prints the entries that pass the filters.
type printer struct {
	*options
	format render.Format
	filter render.Filter
	regex  *regexp.Regexp
	out    *output
	// held is the time of the newest entry that the files had already.
	held time.Time

	begun, present entry.Buffers
	matched        uint32
	text           []byte
}

func (p *printer) print(e entry.Entry) error {
	// Once the clock has gone back, the times say nothing.
	if !e.Time().After(p.held) && time.Now().After(p.held) {
		return nil
	}
	text := p.format.Text(e)
	if len(p.uids) > 0 && !slices.Contains(p.uids, uint(e.UID)) || !p.filter.Shows(text) {
		return nil
	}
	if p.regex.MatchString(text.Message) {
		p.matched++
	} else if !p.printAll || p.maxCount == 0 {
		return nil
	}
	if p.binary {
		p.text = e.AppendPacket(p.text[:0], entry.Header)
	} else {
		p.text = p.format.Append(append(p.text[:0], p.divider(e.Buffer)...), e)
	}
	if err := p.out.write(p.text, e.Time()); err != nil || p.maxCount == 0 || p.matched < p.maxCount {
		return err
	}
	return io.EOF
}

func (p *printer) divider(b entry.Buffer) (line string) {
	if !p.begun.Has(b) {
		line = "--------- beginning of " + b.String() + "\n"
	} else if p.dividers && !p.present.Has(b) {
		line = "--------- switch to " + b.String() + "\n"
	}
	p.begun, p.present = p.begun|b.Set(), b.Set()
	return line
}
