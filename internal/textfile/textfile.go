// Package textfile reads configuration files, however an editor saved them.
// It is the one place that knows about encodings and line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode/utf16"
)

// MaxSize is the size of the largest file that is read.
const MaxSize = 4 << 20

// Opener opens a file, wherever that is kept. It fails with ELOOP on a symlink.
type Opener func(path string) (fs.File, error)

// Open opens one of this machine's files as an [Opener] must.
func Open(path string) (*os.File, error) {
	// O_NONBLOCK, or opening a FIFO would wait for a writer.
	return os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK|syscall.O_NOCTTY, 0)
}

// Read returns the text of a file that [Opener.ReadTrusted] accepts, as [Decode] gives it.
func (open Opener) Read(path string) (string, error) {
	data, err := open.ReadTrusted(path, MaxSize)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return text, nil
}

// ReadTrusted returns the bytes of a regular file that only its owner can have
// written. Like Android, it refuses a symlink, and a file that its group or
// others may write. Every error is an [*fs.PathError].
func (open Opener) ReadTrusted(path string, limit int64) ([]byte, error) {
	refuse := func(reason error) ([]byte, error) {
		return nil, &fs.PathError{Op: "read", Path: path, Err: reason}
	}
	file, err := open(path)
	if errors.Is(err, syscall.ELOOP) {
		return refuse(errors.New("it is a symlink; put the file itself there"))
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return refuse(errors.New("it is not a regular file"))
	case info.Mode()&0o022 != 0:
		return refuse(errors.New("its group or others may write to it; run chmod go-w on it"))
	}
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err == nil && int64(len(data)) > limit {
		return refuse(fmt.Errorf("it is larger than the limit of %d bytes", limit))
	}
	return data, err
}

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark, into text
// whose lines end in LF. Bytes that are not UTF-8 are kept, since they do no
// harm in a comment; a parser reports them with their line.
func Decode(data []byte) (string, error) {
	text := string(data)
	if bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")) {
		return "", errors.New("it is UTF-32; save it as UTF-8")
	}
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", errors.New("it looks like UTF-16 but has an odd length; save it as UTF-8")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	// Joining files with cat leaves marks at the start of later lines.
	text = strings.ReplaceAll(strings.TrimLeft(text, "\ufeff"), "\n\ufeff", "\n")
	if !strings.Contains(strings.TrimSuffix(text, "\n"), "\n") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	// A CRLF file that was converted twice has CR CR LF.
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n").Replace(text), nil
}

// utf16Order recognises UTF-16 by its mark, or by the zero halves of its first
// two characters, which are ASCII in every format that is read here.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")):
		return binary.BigEndian
	case len(data) < 4:
		return nil
	case data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return binary.LittleEndian
	case data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0:
		return binary.BigEndian
	}
	return nil
}
