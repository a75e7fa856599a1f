package capture

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// readSize is a pipe's usual capacity, so that a read empties it and parts no write.
const readSize = 64 << 10

// stage is a file that holds the latest read until it is in the journal. A plain
// read would leave the bytes in this process alone; splice moves them from the pipe
// to the file in one step, which a kill cannot divide.
//
//	file = stamp:u64 name NUL bytes
type stage struct {
	file *os.File
}

// reading is what one read of a stream gave.
type reading struct {
	stamp        uint64
	stream, data string
}

func openStage(path string) (*stage, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	return &stage{file}, err
}

// read returns what a pipe holds, which may be nothing, or io.EOF. The stage must be clear.
func (s *stage) read(from *stream, stamp uint64) (reading, error) {
	header := append(append(binary.LittleEndian.AppendUint64(nil, stamp), from.name...), 0)
	start := int64(len(header))
	end := start
	_, err := s.file.WriteAt(header, 0)
	if err == nil {
		_, err = unix.Splice(int(from.fd), nil, int(s.file.Fd()), &end, readSize, unix.SPLICE_F_NONBLOCK)
	}
	data, n := make([]byte, end-start), 0
	if err == nil {
		n, err = s.file.ReadAt(data, start)
	} else if !errors.Is(err, unix.EAGAIN) {
		// With /dev full, the writer must still go on.
		data = make([]byte, readSize)
		n, err = unix.Read(int(from.fd), data)
	}
	if n == 0 && err == nil {
		return reading{}, io.EOF
	}
	return reading{stamp, from.name, string(data[:max(n, 0)])}, nil
}

// left returns the read that a predecessor was killed in the middle of.
func (s *stage) left() reading {
	data, _ := io.ReadAll(s.file) // What cannot be read is as good as none.
	if len(data) < 8 {
		return reading{}
	}
	name, rest, _ := strings.Cut(string(data[8:]), "\x00")
	return reading{binary.LittleEndian.Uint64(data), name, rest}
}

func (s *stage) clear() { _ = s.file.Truncate(0) } // A tmpfs always lets a file shrink.
