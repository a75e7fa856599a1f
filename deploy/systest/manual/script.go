package manual

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Script returns a shell script that takes the steps, and frames the output of each.
// On a device it needs the command settle, which stands for the reader's pause.
func Script(steps []*Step) string {
	var script strings.Builder
	for _, s := range steps {
		command := s.Command
		if s.Inside != nil {
			command += " -- sh -c " + quote(Script(s.Inside))
		}
		fmt.Fprintf(&script, "echo '<step %d>'\n{ %s\n} 2>&1 </dev/null\necho \"<status $?>\"\n", s.Line, command)
		if s.Device {
			script.WriteString("settle\n")
		}
	}
	return script.String()
}

// Judge compares what the script of the steps has printed with what their page shows.
func Judge(page string, steps []*Step, printed string) error {
	var mistakes []error
	// A block that is marked as failing needs only one command that does.
	failed := map[int]bool{}
	for _, s := range steps {
		got, status, ended := s.find(printed)
		complain := func(what string) {
			mistakes = append(mistakes, fmt.Errorf("%s:%d: %s\n%s; it printed:\n%s", page, s.Line, s.Command, what, got))
		}
		if !ended {
			complain("did not get to its end")
			break
		}
		if s.Fails {
			failed[s.Block] = failed[s.Block] || status != 0
		}
		switch {
		case status != 0 && !s.Fails:
			complain(fmt.Sprintf("exited with %d", status))
		case s.Inside != nil:
			mistakes = append(mistakes, Judge(page, s.Inside, printed))
		case !s.shows(got):
			complain("differs from the page")
		}
	}
	for line, did := range failed {
		if !did {
			mistakes = append(mistakes, fmt.Errorf("%s:%d: the block is marked as failing, but all of it succeeded", page, line))
		}
	}
	return errors.Join(mistakes...)
}

var ending = regexp.MustCompile(`<status (\d+)>\n`)

func (s *Step) find(printed string) (output string, status int, ended bool) {
	_, rest, _ := strings.Cut(printed, fmt.Sprintf("<step %d>\n", s.Line))
	ends := ending.FindAllStringSubmatchIndex(rest, len(s.Inside)+1)
	if len(ends) <= len(s.Inside) {
		return rest, 0, false
	}
	end := ends[len(s.Inside)]
	status, err := strconv.Atoi(rest[end[2]:end[3]])
	return rest[:end[0]], status, err == nil
}

// figure is a number with its unit, which may change along with it: 980K, 1.2M, 1m5s.
var figure = regexp.MustCompile(`(\d+(\.\d+)?(ms|µs|[smhKMG])?)+`)

func (s *Step) shows(output string) bool {
	var pattern strings.Builder
	for line := range strings.Lines(s.level(s.Want)) {
		if line == "…\n" {
			pattern.WriteString(`(.*\n)*`)
		} else {
			pattern.WriteString(strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*"))
		}
	}
	return pattern.Len() == 0 || regexp.MustCompile("^"+pattern.String()+"$").MatchString(s.level(output))
}

// level removes the differences that do not count.
func (s *Step) level(text string) string {
	if s.Varies {
		text = figure.ReplaceAllString(text, "0")
	}
	var level strings.Builder
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) > 0 {
			level.WriteString(strings.Join(words, " ") + "\n")
		}
	}
	return level.String()
}
