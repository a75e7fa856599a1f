// Package intake reads files that give one record at a time, above all the log's
// datagram sockets, so that a reader that is killed neither loses nor repeats one.
package intake

import (
	"context"
	"fmt"
	"os"
)

// maxQueued is more than a socket holds, so that a flood cannot hold up CatchUp.
const maxQueued = 1024

// Follow calls take until it finds nothing, each time that the file becomes readable.
func Follow(ctx context.Context, file *os.File, take func(fd int) bool) error {
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	raw, err := file.SyscallConn()
	if err == nil {
		err = raw.Read(func(fd uintptr) bool {
			for ctx.Err() == nil && take(int(fd)) {
				continue
			}
			return false
		})
	}
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("read %s: %w", file.Name(), err)
}

// CatchUp calls take for what the file holds now.
func CatchUp(file *os.File, take func(fd int) bool) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails only once Follow has ended.
			for i := 0; i < maxQueued && take(int(fd)); i++ {
				continue
			}
		})
	}
}
