package rc

import (
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/initkit/initkit/internal/textfile"
)

// Statement is a logical line.
type Statement struct {
	Line     int
	Indented bool
	Words    []string
	// Problem, if set, is why the words cannot be used.
	Problem string
}

// Err returns the problem, if there is one.
func (s Statement) Err() error {
	switch s.Problem {
	case "":
		return nil
	case textfile.ErrLongLine.Error():
		return textfile.ErrLongLine
	}
	return errorf(CodeSyntax, "%s", s.Problem)
}

type lexer struct {
	rest string
	line int
	// opened is the lexer as it was at the statement's first quote that passed a line's end.
	opened   *lexer
	unclosed int
}

// Statements splits text whose lines end in LF.
func Statements(text string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		l := lexer{rest: text, line: 1}
		for l.rest != "" {
			if s := l.statement(); len(s.Words) > 0 && !yield(s) {
				return
			}
		}
	}
}

func (l *lexer) statement() Statement {
	s := Statement{Line: l.line, Indented: l.rest[0] == ' ' || l.rest[0] == '\t'}
	l.opened = nil
	before := len(l.rest)
	for {
		l.rest = strings.TrimLeft(l.rest, " \t\r")
		if l.rest == "" || l.rest[0] == '\n' || l.rest[0] == '#' {
			_, l.rest, _ = strings.Cut(l.rest, "\n")
			l.line++
			return s
		}
		word, closed := l.word()
		s.Words = append(s.Words, word)
		switch {
		case !closed:
			s.Problem = "a quote is never closed"
		case strings.Contains(word, "\x00"):
			s.Problem = "the line holds a NUL byte; is this a text file?"
		case !utf8.ValidString(word):
			s.Problem = "the line is not valid UTF-8; save the file as UTF-8"
		case before-len(l.rest) > textfile.MaxLine:
			s.Problem = textfile.ErrLongLine.Error()
		}
	}
}

// word reads up to the next space. After a quote that is never closed, it gives
// up only that line, where Android gives up the rest of the file. The quote to
// blame is the first that passed a line's end: it took the next one for its own.
func (l *lexer) word() (word string, closed bool) {
	var out []byte
	for l.rest != "" {
		switch c := l.rest[0]; c {
		case ' ', '\t', '\r', '\n':
			return string(out), true
		case '"':
			quoted, rest, ok := strings.Cut(l.rest[1:], `"`)
			spans := !ok || strings.Contains(quoted, "\n")
			if l.opened == nil && spans {
				l.opened = new(*l)
			}
			if !ok || spans && l.unclosed >= maxUnclosed {
				*l = *l.opened
				l.unclosed++
				line, _, _ := strings.Cut(l.rest, "\n")
				l.rest = l.rest[len(line):]
				return string(out), false
			}
			out, l.rest = append(out, quoted...), rest
			l.line += strings.Count(quoted, "\n")
		case '\\':
			out = l.escape(out)
		default:
			out, l.rest = append(out, c), l.rest[1:]
		}
	}
	return string(out), true
}

func (l *lexer) escape(out []byte) []byte {
	if l.rest = l.rest[1:]; l.rest == "" {
		return out
	}
	c := l.rest[0]
	l.rest = l.rest[1:]
	switch c {
	case '\n':
		l.rest = strings.TrimLeft(l.rest, " \t")
		l.line++
		return out
	case '\r':
		return out
	case 'n':
		c = '\n'
	case 'r':
		c = '\r'
	case 't':
		c = '\t'
	}
	return append(out, c)
}
