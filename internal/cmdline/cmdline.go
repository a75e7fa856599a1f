// Package cmdline splits the kernel's command line.
package cmdline

import "strings"

// Words splits text at the spaces and line ends that are outside double quotes. The quotes stay.
func Words(text string) []string {
	quoted := false
	return strings.FieldsFunc(text, func(c rune) bool {
		quoted = quoted != (c == '"')
		return !quoted && (c == ' ' || c == '\t' || c == '\n' || c == '\r')
	})
}
