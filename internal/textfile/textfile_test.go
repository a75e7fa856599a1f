package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"
)

func wide(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const want = "a é\nb 😀\n"
	crlf := strings.ReplaceAll(want, "\n", "\r\n")
	for name, data := range map[string]string{
		"plain": want, "mark": "\ufeff" + want, "CRLF": crlf, "CR": strings.ReplaceAll(want, "\n", "\r"),
		"CR CR LF": strings.ReplaceAll(want, "\n", "\r\r\n"), "joined": "\ufeffa é\n\ufeffb 😀\n",
		"UTF-16LE": wide("\ufeff"+crlf, binary.LittleEndian), "UTF-16BE": wide("\ufeff"+want, binary.BigEndian),
		"UTF-16LE, no mark": wide(want, binary.LittleEndian), "UTF-16BE, no mark": wide(crlf, binary.BigEndian),
	} {
		if got, err := Decode([]byte(data)); got != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	dir := t.TempDir()
	path := func(name string) string { return filepath.Join(dir, name) }
	err := errors.Join(
		os.WriteFile(path("UTF-32"), []byte("\xff\xfe\x00\x00"), 0o600), os.WriteFile(path("odd length"), []byte("\xff\xfea"), 0o600),
		os.WriteFile(path("larger than the limit"), make([]byte, MaxSize+1), 0o600), os.WriteFile(path("at"), make([]byte, MaxSize), 0o600),
		os.WriteFile(path("may write"), nil, 0o600), os.Chmod(path("may write"), 0o620),
		os.Symlink("at", path("is a symlink")), syscall.Mkfifo(path("not a regular file"), 0o600),
	)
	if err != nil {
		t.Fatal(err)
	}
	for _, cause := range []string{"UTF-32", "odd length", "larger than the limit", "may write", "is a symlink", "not a regular file"} {
		if _, err := open.Read(path(cause)); err == nil || !strings.Contains(errors.Unwrap(err).Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := open.Read(path("at")); err != nil {
		t.Errorf("at the limit: %v", err)
	}
}

var open Opener = func(path string) (fs.File, error) { return Open(path) }
