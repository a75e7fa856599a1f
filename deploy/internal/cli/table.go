package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/initkit/initkit/internal/console"
)

// row writes one line of a table, in a form that cannot drive a terminal.
func row(table io.Writer, cells ...string) {
	for i, cell := range cells {
		cells[i] = console.Escape(cell)
	}
	fmt.Fprintln(table, strings.Join(cells, "\t"))
}

// word turns PHASE_SHUTTING_DOWN into "shutting down".
func word(value fmt.Stringer, prefix string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(value.String(), prefix)), "_", " ")
}
