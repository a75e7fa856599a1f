package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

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

// printJSON prints a daemon's answer.
func printJSON(out io.Writer, message proto.Message) error {
	return printMessage(out, protojson.MarshalOptions{Indent: "  ", EmitDefaultValues: true}, message)
}

// printJSONLine prints one message of a stream.
func printJSONLine(out io.Writer, message proto.Message) error {
	return printMessage(out, protojson.MarshalOptions{EmitDefaultValues: true}, message)
}

func printMessage(out io.Writer, form protojson.MarshalOptions, message proto.Message) error {
	data, err := form.Marshal(message)
	if err == nil {
		_, err = fmt.Fprintf(out, "%s\n", console.EscapeJSON(data))
	}
	return err
}
