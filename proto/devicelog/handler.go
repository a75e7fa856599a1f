package devicelog

import (
	"context"
	"log/slog"
	"strconv"
	"strings"
	"time"
)

// NewHandler returns a handler that writes each record of at least the level as one
// entry: its message, then its attributes as key=value. A nil level means info.
//
// Levels below debug are [Verbose], and those from four above error are [Fatal].
func NewHandler(writer *Writer, level slog.Leveler) slog.Handler {
	if level == nil {
		level = slog.LevelInfo
	}
	return handler{writer: writer, level: level}
}

type handler struct {
	writer *Writer
	level  slog.Leveler
	attrs  string // Already spelled out.
	group  string // Each open group's name, and a dot.
}

func (h handler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level.Level() }

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs += spell(h.group, attrs...)
	return h
}

func (h handler) WithGroup(name string) slog.Handler {
	h.group = within(h.group, name)
	return h
}

func (h handler) Handle(_ context.Context, record slog.Record) error {
	var text strings.Builder
	text.WriteString(record.Message + h.attrs)
	for attr := range record.Attrs {
		text.WriteString(spell(h.group, attr))
	}
	if record.Time.IsZero() {
		record.Time = time.Now() // Every entry has a time.
	}
	// slog's levels are four apart, and debug is -4.
	priority := min(max(int(Info)+int(record.Level>>2), int(Verbose)), int(Fatal))
	return h.writer.log(record.Time, Priority(priority), text.String())
}

func within(group, name string) string {
	if name == "" {
		return group
	}
	return group + name + "."
}

func spell(group string, attrs ...slog.Attr) string {
	var text strings.Builder
	for _, attr := range attrs {
		switch attr.Value = attr.Value.Resolve(); {
		case attr.Value.Kind() == slog.KindGroup:
			text.WriteString(spell(within(group, attr.Key), attr.Value.Group()...))
		case attr.Value.Kind() == slog.KindTime:
			text.WriteString(spell(group, slog.String(attr.Key, attr.Value.Time().Format(time.RFC3339Nano))))
		case !attr.Equal(slog.Attr{}):
			text.WriteString(" " + quote(group+attr.Key) + "=" + quote(attr.Value.String()))
		}
	}
	return text.String()
}

// quote keeps a value from passing for several.
func quote(text string) string {
	if quoted := strconv.Quote(text); text == "" || len(quoted) != len(text)+2 || strings.ContainsAny(text, " =") {
		return quoted
	}
	return text
}
