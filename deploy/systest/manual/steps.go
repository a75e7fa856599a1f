package manual

import (
	"fmt"
	"path"
	"regexp"
	"strings"
)

// Step is a command of an example.
type Step struct {
	Marks
	// Line and Block are the lines of the command and of its block.
	Line, Block int
	Command     string
	// Want is the output that the page shows.
	Want string
	// Inside is what is typed into the shell that this command opens on a device.
	Inside []*Step
}

// Plan is all that a page asks its reader to do.
type Plan struct {
	Host []*Step
	// Device is for a device that the page does not boot itself, and Files are on that.
	Device []*Step
	Files  map[string]string
}

var (
	prompt     = regexp.MustCompile(`^(\$|device:\S* #) `)
	opensShell = regexp.MustCompile(`^initkit run\b`)
	hasCommand = regexp.MustCompile(`\s--\s`)
)

// Plan puts the page's examples in order.
func (p Page) Plan() (Plan, error) {
	plan := Plan{Files: map[string]string{}}
	var boot *Step
	for _, b := range p.Blocks {
		if path.IsAbs(b.File) {
			plan.Files[b.File] = b.Text
			continue
		}
		steps, err := b.steps()
		if err != nil {
			return plan, fmt.Errorf("%s:%d: %w", p.Path, b.Line, err)
		}
		for _, s := range steps {
			switch {
			case !s.Device:
				plan.Host, boot = append(plan.Host, s), nil
				if opensShell.MatchString(s.Command) && !hasCommand.MatchString(s.Command) {
					boot = s
				}
			case s.Command == "exit":
				boot = nil
			case boot != nil:
				boot.Inside = append(boot.Inside, s)
			default:
				plan.Device = append(plan.Device, s)
			}
		}
	}
	return plan, nil
}

func (b Block) steps() ([]*Step, error) {
	whole := &Step{Marks: b.Marks, Line: b.Line, Block: b.Line}
	switch {
	case b.NoRun:
		return nil, nil
	case b.File != "":
		whole.Fails = false // That is about the file's text.
		whole.Command = fmt.Sprintf("mkdir -p %s && printf %%s %s >%s", quote(path.Dir(b.File)), quote(b.Text), quote(b.File))
		if strings.HasPrefix(b.Text, "#!") {
			whole.Command += " && chmod +x " + quote(b.File)
		}
		return []*Step{whole}, nil
	case b.Language == Shell:
		// The end of the shell shows as this step's failure.
		whole.Command = "set -e\n" + b.Text + "set +e"
		return []*Step{whole}, nil
	case b.Language == Console:
		return b.transcript()
	}
	return nil, nil
}

func (b Block) transcript() ([]*Step, error) {
	var steps []*Step
	var last *Step
	for i, line := range strings.Split(b.Text, "\n") {
		switch found := prompt.FindString(line); {
		case last != nil && strings.HasSuffix(last.Command, `\`):
			last.Command += "\n" + line
		case found != "":
			last = &Step{Marks: b.Marks, Line: b.Line + i, Block: b.Line, Command: line[len(found):]}
			last.Device = found != "$ "
			steps = append(steps, last)
		case last == nil:
			return nil, fmt.Errorf(`%q comes before any prompt, "$ " or "device:/ # "`, line)
		default:
			last.Want += line + "\n"
		}
	}
	return steps, nil
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
