package toolbox

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/initkit/initkit/proto/sysprop"
)

const getpropUsage = `usage: getprop [-TZ] [NAME [DEFAULT]]

Prints a system property, or all of them. DEFAULT stands in for a value that
is unset or empty.

-T  print the type in place of the value
-Z  print the SELinux context in place of the value
`

// query is getprop's command line.
type query struct {
	help, types, contexts bool
	operands              []string
}

func parseQuery(args []string) (query, error) {
	var q query
	// Options end at the name, so that a default such as -1 is not taken for one.
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' {
		option := args[0]
		args = args[1:]
		if option == "--" {
			break
		}
		if option == "--help" || option == "-h" {
			return query{help: true}, nil
		}
		if strings.Trim(option[1:], "TZ") != "" {
			return q, fmt.Errorf("unknown option %q; see getprop --help", option)
		}
		q.types = q.types || strings.Contains(option, "T")
		q.contexts = q.contexts || strings.Contains(option, "Z")
	}
	q.operands = args
	switch {
	case q.types && q.contexts:
		return q, errors.New("give only one of -T and -Z")
	case len(args) > 2:
		return q, errors.New("too many arguments; see getprop --help")
	}
	return q, nil
}

func (t tools) getprop(args []string) int {
	out := bufio.NewWriter(t.stdout)
	q, err := parseQuery(args)
	if err == nil {
		err = t.answer(q, out)
	}
	if err := errors.Join(err, out.Flush()); err != nil {
		fmt.Fprintf(t.stderr, "getprop: %v\n", err)
		return 255
	}
	return 0
}

func (t tools) answer(q query, out *bufio.Writer) error {
	if q.help {
		fmt.Fprint(out, getpropUsage)
		return nil
	}
	reader, err := sysprop.Open(t.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; propd has not run on this machine", err)
	}
	if err != nil {
		return err
	}
	if _, indexed := reader.Describe(""); !indexed && (q.types || q.contexts) {
		return fmt.Errorf("-T and -Z need %s/property_info, which does not exist", t.dir)
	}
	show := func(name, value string) string {
		if !q.types && !q.contexts {
			return value
		}
		info, _ := reader.Describe(name)
		if q.types {
			return info.Type
		}
		return info.Context
	}
	if len(q.operands) > 0 {
		name, fallback := q.operands[0], strings.Join(q.operands[1:], "")
		fmt.Fprintln(out, show(name, cmp.Or(reader.Get(name), fallback)))
		return nil
	}
	list, err := reader.List("")
	for _, p := range list {
		fmt.Fprintf(out, "[%s]: [%s]\n", p.Name, show(p.Name, p.Value))
	}
	return err
}
