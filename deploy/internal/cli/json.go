package cli

import (
	"bytes"
	"encoding/json"
	"io"

	"github.com/initkit/initkit/internal/console"
)

// WriteJSON prints plain data, in a form that cannot drive a terminal.
func WriteJSON[T any](out io.Writer, data T) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // Triggers are full of &&.
	if err := encoder.Encode(data); err != nil {
		return err
	}
	_, err := out.Write(console.EscapeJSON(text.Bytes()))
	return err
}
