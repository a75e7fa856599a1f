// Package cmdline splits the kernel's command line.
package cmdline

import (
	"os"
	"strings"
)

// Words splits text at the spaces and line ends that are outside double quotes. The quotes stay.
func Words(text string) []string {
	quoted := false
	return strings.FieldsFunc(text, func(c rune) bool {
		quoted = quoted != (c == '"')
		return !quoted && (c == ' ' || c == '\t' || c == '\n' || c == '\r')
	})
}

// Argument returns the last value of a key on the running kernel's command line.
func Argument(key string) string {
	text, _ := os.ReadFile("/proc/cmdline") // Without it, the defaults hold.
	return LastValue(string(text), key)
}

// LastValue returns the last value of a key in a command line, without its quotes.
func LastValue(text, key string) (value string) {
	for _, word := range Words(text) {
		if rest, ok := strings.CutPrefix(strings.ReplaceAll(word, `"`, ""), key+"="); ok {
			value = rest
		}
	}
	return value
}
