package kmod

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/sys/unix"
)

// maxModuleSize bounds the memory that unpacking one module takes.
const maxModuleSize = 512 << 20

// Load loads the modules of [Tables.Resolve] that the kernel does not have yet,
// and returns their names. The options are added to those of the requested module.
func (t *Tables) Load(ctx context.Context, request string, options ...string) ([]Name, error) {
	return t.load(ctx, request, options, Insert)
}

func (t *Tables) load(ctx context.Context, request string, extra []string, insert func(path, options string, force bool) error) (loaded []Name, err error) {
	err = t.walk(request, func(m Module, requested bool) error {
		if state, _ := os.ReadFile(filepath.Join(t.root, "sys/module", string(m.Name), "initstate")); string(state) == "live\n" {
			return nil
		}
		s := t.settings[m.Name]
		options := slices.Clone(s.options)
		if s.program != nil {
			more, complaint, err := s.program.Ask(ctx)
			if err != nil {
				return fmt.Errorf("get the options of module %s: %w; it said %q", m.Name, err, complaint)
			}
			options = append(options, more)
		}
		if requested && NameOf(request) != m.Name {
			options = append(options, t.settings[NameOf(request)].options...) // These are the alias's.
		}
		if requested {
			options = append(options, extra...)
		}
		err := insert(m.Path, strings.Join(options, " "), false)
		if err == nil {
			loaded = append(loaded, m.Name)
		} else if !errors.Is(err, unix.EEXIST) {
			return err
		}
		return nil
	})
	return loaded, err
}

// Insert loads one file, which may be compressed. With force, the kernel does not
// compare versions. If the module is loaded already, the error is [unix.EEXIST].
func Insert(path, options string, force bool) error {
	// O_NONBLOCK, or opening a FIFO would wait for a writer.
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return fmt.Errorf("load module: %w", err)
	}
	defer file.Close()
	flags := 0
	if force {
		flags = unix.MODULE_INIT_IGNORE_MODVERSIONS | unix.MODULE_INIT_IGNORE_VERMAGIC
	}
	if err := insert(file, options, flags); err != nil {
		return fmt.Errorf("load module %s: %w%s", path, err, hint(err))
	}
	return nil
}

func insert(file *os.File, options string, flags int) error {
	format := compressionOf(file)
	if format == "" {
		return unix.FinitModule(int(file.Fd()), options, flags)
	}
	// The kernel unpacks faster, and its security modules then see the real
	// file. But it knows one format at most, and not every variant of that.
	if known, _ := os.ReadFile("/sys/module/compression"); string(known) == string(format)+"\n" {
		if err := unix.FinitModule(int(file.Fd()), options, flags|unix.MODULE_INIT_COMPRESSED_FILE); !errors.Is(err, unix.EINVAL) {
			return err
		}
	}
	fd, err := unix.MemfdCreate("module", unix.MFD_CLOEXEC)
	if err != nil {
		return err
	}
	plain := os.NewFile(uintptr(fd), "module")
	defer plain.Close()
	if err := format.unpack(plain, file); err != nil {
		return fmt.Errorf("unpack %s: %w", format, err)
	}
	return unix.FinitModule(fd, options, flags)
}

// hint explains the errors whose usual words mislead here.
func hint(err error) string {
	switch {
	case errors.Is(err, unix.ENOENT):
		return " (it needs a symbol that the kernel lacks; see dmesg)"
	case errors.Is(err, unix.ENOEXEC):
		return " (it is not a module for this kernel)"
	case errors.Is(err, unix.EEXIST):
		return " (it is loaded already)"
	case errors.Is(err, unix.ENOSYS):
		return " (this kernel has no modules)"
	}
	return ""
}

// compression is a format's name as the kernel gives it.
type compression string

func compressionOf(file io.ReaderAt) compression {
	head := make([]byte, 6)
	_, _ = file.ReadAt(head, 0) // The kernel says what is wrong with a file that is unreadable.
	for format, magic := range map[compression]string{"gzip": "\x1f\x8b", "xz": "\xfd7zXZ\x00", "zstd": "\x28\xb5\x2f\xfd"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return format
		}
	}
	return ""
}

func (c compression) unpack(to io.Writer, from io.Reader) (err error) {
	from = bufio.NewReader(from)
	switch c {
	case "gzip":
		from, err = gzip.NewReader(from)
	case "xz":
		from, err = xz.NewReader(from)
	case "zstd":
		// With a concurrency of 1 it starts no goroutine, and needs no closing.
		from, err = zstd.NewReader(from, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true))
	}
	if err != nil {
		return err
	}
	size, err := io.Copy(to, io.LimitReader(from, maxModuleSize+1))
	if size > maxModuleSize {
		return fmt.Errorf("it is larger than the limit of %d bytes", maxModuleSize)
	}
	return err
}
