package toolbox

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/initkit/initkit/logd/internal/entry"
	"github.com/initkit/initkit/logd/internal/render"
)

const logcatUsage = `usage: logcat [FLAG...] [TAG[:LEVEL]...]

Prints the log, and follows it. A filter shows a tag from a level up: V, D, I, W, E,
F, or S for nothing. The tag * stands for all others.

Formats:   threadtime (the default), time, brief, tag, thread, process, raw, long
Modifiers: color, epoch, monotonic, nsec, printable, uid, usec, year, zone, or a zone such as UTC
TIME:      'MM-DD hh:mm:ss.fff', 'YYYY-MM-DD hh:mm:ss.fff' or SECONDS.fff
`

// options are logcat's flags, as they were given.
type options struct {
	buffers, formats                               []string
	uids                                           []uint
	last, from, regex, size, file, id, wrap, prune string
	pid, maxCount, rotateKiB, rotateCount          uint32
	dump, clear, sizes, statistics, previous       bool
	silent, printAll, binary, dividers, colored    bool
	// warn tells of something that does not stop it.
	warn func(error)
}

// bare is the value of a flag that was given without one.
const bare = "\x00"

// otherNames are the second names that Android has for some flags.
var otherNames = map[string]string{"grep": "regex", "head": "max-count", "rotate_count": "rotate-count", "rotate_kbytes": "rotate-kbytes"}

func (o *options) define(flags *pflag.FlagSet) {
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(cmp.Or(otherNames[name], name))
	})
	flags.StringArrayVarP(&o.buffers, "buffer", "b", nil, "read these `BUFFERS`: main, system, crash, kernel (the four are the default), radio, events, stats, security or all")
	flags.BoolVarP(&o.dump, "dump", "d", false, "print what is there, and exit")
	flags.StringVarP(&o.last, "tail", "t", "", "print the last `N|TIME` entries or those since then, and exit")
	flags.StringVarP(&o.from, "from", "T", "", "begin with the last `N|TIME` entries or those since then")
	flags.BoolVarP(&o.previous, "last", "L", false, "print the previous boot's log, from its files, and exit")
	flags.StringArrayVarP(&o.formats, "format", "v", nil, "print in this `FORMAT`, with any modifiers")
	flags.BoolVarP(&o.colored, "color", "C", false, "the same as -v color")
	flags.BoolVarP(&o.dividers, "dividers", "D", false, "print a line at each change of buffer")
	flags.BoolVarP(&o.binary, "binary", "B", false, "write the entries as Android's socket gives them")
	flags.BoolVarP(&o.silent, "silent", "s", false, "show only the tags that a filter names")
	flags.Uint32Var(&o.pid, "pid", 0, "show only this `PID`")
	flags.UintSliceVar(&o.uids, "uid", nil, "show only these `UIDS`")
	flags.StringVarP(&o.regex, "regex", "e", "", "show only messages that match `REGEX`")
	flags.Uint32VarP(&o.maxCount, "max-count", "m", 0, "exit after `N` entries")
	flags.BoolVar(&o.printAll, "print", false, "with -e and -m, also show the messages that do not match")
	flags.StringVarP(&o.file, "file", "f", "", "append to `FILE`, after the last entry that it has")
	flags.StringVar(&o.id, "id", "", "with -f, remove the files first if they were written with another `ID`")
	flags.Uint32VarP(&o.rotateKiB, "rotate-kbytes", "r", 0, "rotate the file at this many `KIB`")
	flags.Uint32VarP(&o.rotateCount, "rotate-count", "n", 4, "keep `COUNT` rotated files")
	flags.BoolVarP(&o.clear, "clear", "c", false, "empty the buffers, or with -f remove the files")
	flags.BoolFuncP("buffer-size", "g", "show the buffers' sizes; --buffer-size=SIZE is the same as -G", func(value string) error {
		if value == "true" {
			o.sizes = true
		} else {
			o.size = value
		}
		return nil
	})
	flags.StringVarP(&o.size, "set-buffer-size", "G", "", "set the buffers' `SIZE`, such as 512K or 2M")
	flags.BoolVarP(&o.statistics, "statistics", "S", false, "show who fills the buffers, and what was dropped")
	flags.BoolFunc("wrap", "dump; with -t TIME, first wait until a buffer is about to lose entries, or for 2 hours", func(value string) error {
		o.wrap = value
		return nil
	})
	flags.BoolFuncP("prune", "p", "show the prune rules, of which there are none", func(value string) error {
		o.prune = cmp.Or(strings.TrimPrefix(value, "true"), bare)
		return nil
	})
	flags.FuncP("set-prune", "P", "set the prune `RULES`, which must be empty", func(value string) error {
		o.prune = cmp.Or(strings.TrimSpace(value), bare)
		return nil
	})
	flags.Bool("debug", false, "")
	_ = flags.MarkHidden("debug") // It exists, and changes nothing.
}

func (o *options) check() error {
	switch {
	case o.rotateKiB > 0 && o.file == "":
		return errors.New("-r needs -f")
	case o.rotateCount == 0:
		return errors.New("-n must be at least 1")
	case o.maxCount > 0 && o.last != "":
		return errors.New("-m and -t do not go together")
	case o.prune != "" && o.prune != bare:
		return errors.New("this logd has no prune rules; a full buffer always takes room from its largest sender")
	case o.previous && o.clear:
		return errors.New("-c does not remove the previous boot's log")
	}
	return nil
}

func (o *options) chosenBuffers() (entry.Buffers, error) {
	var set entry.Buffers
	for _, name := range render.Words(strings.Join(o.buffers, ",")) {
		switch b, err := entry.ParseBuffer(name); {
		case name == "all":
			set |= entry.AllBuffers
		case name == "default":
			set |= entry.UsualBuffers &^ entry.Kernel.Set()
		case err != nil:
			return 0, err
		default:
			set |= b.Set()
		}
	}
	if set == 0 {
		set = entry.UsualBuffers
	}
	return set, nil
}

// printer returns one for the format and the filters, with no output yet.
func (o *options) printer(filters []string) (*printer, error) {
	p := &printer{options: o, format: render.NewFormat(), filter: render.Filter{}}
	p.format.Booted = entry.Booted()
	if o.colored {
		o.formats = append(o.formats, "color")
	}
	hasLayout, err := p.format.Set(strings.Join(o.formats, ","))
	if err != nil {
		return nil, err
	}
	if !hasLayout {
		if _, err := p.format.Set(os.Getenv("ANDROID_PRINTF_LOG")); err != nil {
			o.warn(fmt.Errorf("ANDROID_PRINTF_LOG: %w", err))
		}
	}
	if len(filters) == 0 {
		filters = []string{os.Getenv("ANDROID_LOG_TAGS")}
	}
	if o.silent {
		p.filter["*"] = entry.Silent
	}
	if p.regex, err = regexp.Compile(o.regex); err != nil {
		return nil, err
	}
	return p, p.filter.Add(strings.Join(filters, " "))
}

// session returns what to ask logd for.
func (o *options) session(buffers entry.Buffers, zone *time.Location) (*session, error) {
	s := &session{request: "dumpAndClose", follow: !o.dump && o.last == "" && !o.previous && o.wrap == ""}
	if s.follow {
		s.request = "stream"
	}
	s.request += " lids=" + idsOf(buffers, ",")
	if o.pid != 0 {
		s.request += fmt.Sprintf(" pid=%d", o.pid)
	}
	if o.previous {
		s.request += " boot=previous"
	}
	start := o.last
	if start == "" {
		start = o.from
	}
	if count, err := strconv.ParseUint(start, 10, 31); err == nil {
		s.tail = max(int(count), 1) // As in Android.
	} else if start != "" {
		since, err := o.parseStart(start, time.Now().In(zone))
		if err != nil {
			return nil, err
		}
		s.request += fmt.Sprintf(" start=%d.%09d", max(since.Unix(), 0), since.Nanosecond())
		if o.wrap != "" {
			s.request += " timeout=" + wrapSeconds(o.wrap)
			s.slow = true
		}
	}
	return s, nil
}

// wrapSeconds returns the value of --wrap, or else Android's two hours.
func wrapSeconds(value string) string {
	if _, err := strconv.ParseUint(value, 10, 31); err != nil {
		return "7200"
	}
	return value
}

// parseStart passes over whatever follows a whole time, as Android does.
func (o *options) parseStart(text string, now time.Time) (time.Time, error) {
	since, err := parseTime(text, now)
	if err == nil {
		return since, nil
	}
	whole := throughFraction.FindString(text)
	since, cutErr := parseTime(whole, now)
	if cutErr != nil {
		return since, err
	}
	o.warn(fmt.Errorf("%q after the time is ignored", text[len(whole):]))
	return since, nil
}

var throughFraction = regexp.MustCompile(`^[^.]*\.[0-9]+`)

func idsOf(buffers entry.Buffers, separator string) string {
	var ids []string
	for b := range buffers.All {
		ids = append(ids, strconv.Itoa(int(b)))
	}
	return strings.Join(ids, separator)
}

func parseTime(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	for _, dated := range []string{text, strconv.Itoa(now.Year()) + "-" + text} {
		if when, err := time.ParseInLocation(time.DateTime, dated, now.Location()); err == nil {
			return when, nil
		}
	}
	if since, err := time.ParseDuration(text + "s"); err == nil && since >= 0 && strings.Trim(text, "0123456789") == "." {
		return time.Unix(0, int64(since)), nil
	}
	return time.Time{}, fmt.Errorf("%q is neither a count nor a time; write 'MM-DD hh:mm:ss.fff', 'YYYY-MM-DD hh:mm:ss.fff' or SECONDS.fff", text)
}
