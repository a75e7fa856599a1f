package rc

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/proto/sysprop"
)

// DefaultRestartPeriod is the least time between the starts of a service that crashes.
const DefaultRestartPeriod = 5 * time.Second

const maxServiceName = 92

type parser struct {
	File
	env      Environment
	at       Position
	mistakes textfile.Mistakes

	// The open section. With discarding set, its header was bad.
	action     *Action
	service    *Service
	discarding bool
	lines      int
}

// Parse reads the text of the file at path, as textfile.Decode gives it.
func Parse(path, text string, env Environment) File {
	p := parser{env: env}
	for s := range Statements(text) {
		p.at = Position{path, s.Line}
		p.statement(s)
	}
	for _, s := range p.Services {
		p.complete(s)
	}
	p.Actions = slices.DeleteFunc(p.Actions, func(a *Action) bool { return len(a.Commands) == 0 })
	return p.File
}

func (p *parser) report(err error, consequence string) {
	if noted := p.mistakes.Note(err); noted != nil {
		d := Diagnose(p.at, CodeValue, noted)
		if errors.Is(noted, err) {
			d.Message += consequence
		}
		p.Diagnostics = append(p.Diagnostics, d)
	}
}

func (p *parser) statement(s Statement) {
	keyword, args := Keyword(s.Words[0]), s.Words[1:]
	var open func(args []string) error
	switch keyword {
	case "on":
		p.Counts.Actions++
		open = p.openAction
	case "service":
		p.Counts.Services++
		open = p.openService
	case "import":
		p.Counts.Imports++
		open = p.addImport
	default:
		if !p.discarding {
			p.body(s)
		}
		return
	}
	// Until Android 2.3, import was a command, and its action went on after it.
	if keyword != "import" || !s.Indented || p.action == nil {
		p.action, p.service, p.discarding, p.lines = nil, nil, false, 0
	}
	err := s.Err()
	if err == nil {
		err = open(args)
	}
	switch {
	case err != nil && keyword == "import":
		p.report(err, "")
	case err != nil:
		p.discarding = true
		p.report(err, "; the section is left out")
	}
}

func (p *parser) openAction(args []string) error {
	trigger, err := parseTrigger(args)
	if err == nil {
		p.action = &Action{Position: p.at, Trigger: trigger}
		p.Actions = append(p.Actions, p.action)
	}
	return err
}

func (p *parser) openService(args []string) error {
	if len(args) < 2 || args[1] == "" {
		return errorf(CodeArguments, "a service needs a name and a program: service NAME PROGRAM [ARG...]")
	}
	if err := checkServiceName(args[0]); err != nil {
		return err
	}
	p.service = &Service{
		Position: p.at, Name: ServiceName(args[0]), Command: args[1:],
		Classes: []Class{"default"}, RestartPeriod: DefaultRestartPeriod,
	}
	p.Services = append(p.Services, p.service)
	return nil
}

func checkServiceName(name string) error {
	if len(name) > maxServiceName || sysprop.Validate("init.svc."+name, "") != nil {
		return fmt.Errorf("%q cannot name a service; use up to %d letters, digits and _-@: with single dots between them", name, maxServiceName)
	}
	return nil
}

func (p *parser) addImport(args []string) error {
	if err := (syntax{1, 1, "PATH"}).check("import", args); err != nil {
		return err
	}
	path, err := expand.Word(args[0], p.env.Property)
	if err == nil {
		p.Imports = append(p.Imports, Import{p.at, path})
	}
	return err
}

func (p *parser) body(s Statement) {
	keyword := Keyword(s.Words[0])
	_, isCommand := commands[keyword]
	opt, isOption := options[keyword]
	err, protects := s.Err(), opt.protects
	switch p.lines++; {
	case err != nil:
	case p.service != nil && p.lines > maxOptions:
		err, protects = errorf(CodeLimit, "the service has more options than the limit of %d", maxOptions), true
		p.discarding = true
	case p.service != nil && isOption:
		err = p.applyOption(keyword, opt, s.Words[1:])
	case p.action != nil && isCommand:
		if err = checkCommand(s.Words); err == nil {
			p.action.Commands = append(p.action.Commands, Command{p.at, s.Words})
		}
	case isCommand:
		err = errorf(CodeMisplaced, `%q is a command, and belongs under "on"`, keyword)
	case isOption:
		err = errorf(CodeMisplaced, `%q is an option, and belongs under "service"`, keyword)
	case p.service != nil:
		err = unknown("option", keyword, OptionKeywords)
	case p.action != nil:
		err = unknown("command", keyword, CommandKeywords)
	default:
		err = unknown("section", keyword, func() []Keyword { return nil })
	}
	if err == nil {
		return
	}
	consequence := ""
	if p.service != nil && protects {
		p.service.Fault = fmt.Sprintf("%s: %v", p.at, err)
		consequence = fmt.Sprintf("; service %s will not start", p.service.Name)
	}
	p.report(err, consequence)
}

func (p *parser) applyOption(keyword Keyword, opt option, args []string) error {
	if err := opt.check(keyword, args); err != nil {
		return err
	}
	if opt.apply != nil {
		if err := opt.apply(p, args); err != nil {
			return fmt.Errorf("%s: %w", keyword, err)
		}
	}
	if opt.support == Absent {
		p.service.Skipped = append(p.service.Skipped, SkippedOption{p.at, Skip{keyword, opt.support}})
	}
	return nil
}

// unknownError puts off the search for a hint, which a file of junk would pay for on each line.
type unknownError struct {
	kind    string
	keyword Keyword
	known   func() []Keyword
}

func (e *unknownError) Error() string {
	return fmt.Sprintf("unknown %s %.60q%s", e.kind, e.keyword, Hint(e.keyword, append(e.known(), "on", "service", "import")))
}

func unknown(kind string, keyword Keyword, known func() []Keyword) error {
	return codedError{CodeUnknownKeyword, &unknownError{kind, keyword, known}}
}
