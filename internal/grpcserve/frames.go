package grpcserve

import (
	"encoding/binary"

	"golang.org/x/net/http2"
)

const frameHeaderSize = 9

// frames finds the headers of HTTP/2 frames in bytes that pass by in pieces of any size.
type frames struct {
	// skip is what is left of the preface or of a frame's payload.
	skip   int
	header [frameHeaderSize]byte
	filled int
}

// scan calls found for each header that data completes.
func (f *frames) scan(data []byte, found func(http2.FrameHeader)) {
	for len(data) > 0 {
		skipped := min(f.skip, len(data))
		copied := copy(f.header[f.filled:], data[skipped:])
		f.skip, f.filled, data = f.skip-skipped, f.filled+copied, data[skipped+copied:]
		if f.filled == frameHeaderSize {
			header := http2.FrameHeader{
				Length: binary.BigEndian.Uint32(f.header[:]) >> 8, Type: http2.FrameType(f.header[3]),
				Flags: http2.Flags(f.header[4]), StreamID: binary.BigEndian.Uint32(f.header[5:]) &^ (1 << 31),
			}
			f.skip, f.filled = int(header.Length), 0
			found(header)
		}
	}
}

// between reports whether another frame could be put in here.
func (f *frames) between() bool { return f.skip == 0 && f.filled == 0 }
