package area

import (
	"errors"
	"fmt"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/propcontexts"
	"github.com/initkit/initkit/proto/sysprop"
)

// The sizes that an area file may have.
const (
	MinSize = 4 << 10
	MaxSize = 1 << 30
)

const (
	indexFile  = "property_info"
	serialFile = "properties_serial"
	stagingDir = ".loading" // Package sysprop knows this name.
	fileMode   = 0o444
	dirMode    = 0o711
)

// DefaultSize returns the size of each area of a device with so many contexts.
// The files are sparse, so size costs only a reader's address space, of which
// one that lists all properties needs the sum.
func DefaultSize(contexts int) int {
	// 4 MiB still holds 20,000 properties. Only 32 bits can force less.
	budget, least := int64(512<<20), 128<<10
	if bits.UintSize == 64 {
		budget, least = 2<<30, 4<<20
	}
	size := 8 << 20
	for size > least && int64(size)*int64(contexts) > budget {
		size /= 2
	}
	return size
}

// Dir is a directory of areas, one for each context.
type Dir struct {
	// Reader reads what the Dir writes.
	*sysprop.Reader
	path   string
	serial *Area
	areas  map[string]*Area
}

// Stage creates empty areas where readers of path do not see them until
// [Publish], in place of any that were staged before.
func Stage(path string, table *propcontexts.Table, size int) (*Dir, error) {
	staging := filepath.Join(path, stagingDir)
	if err := os.RemoveAll(staging); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(staging, dirMode); err != nil {
		return nil, err
	}
	if err := os.Chmod(path, dirMode); err != nil {
		return nil, err
	}
	for _, context := range table.Contexts() {
		if err := create(filepath.Join(staging, context), context, emptyHeader(), size); err != nil {
			return nil, err
		}
	}
	if err := create(filepath.Join(staging, serialFile), "u:object_r:properties_serial:s0", emptyHeader(), size); err != nil {
		return nil, err
	}
	index := table.Compile()
	if err := create(filepath.Join(staging, indexFile), "u:object_r:property_info:s0", index, len(index)); err != nil {
		return nil, err
	}
	return open(staging)
}

func create(path, label string, start []byte, size int) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	// The label matters only under an SELinux policy that knows it.
	_ = unix.Fsetxattr(int(file.Fd()), "security.selinux", append([]byte(label), 0), 0)
	_, err = file.Write(start)
	return errors.Join(err, file.Chmod(fileMode), file.Truncate(int64(size)), file.Close())
}

// Publish commits to the staged areas. After it, [Open] finds them.
func Publish(path string) error { return moveOut(path, serialFile) }

func moveOut(path, name string) error {
	return os.Rename(filepath.Join(path, stagingDir, name), filepath.Join(path, name))
}

// Open opens the areas at path. The error matches [fs.ErrNotExist] if none
// were published.
func Open(path string) (*Dir, error) {
	if _, err := os.Lstat(filepath.Join(path, serialFile)); err != nil {
		return nil, err
	}
	d, err := openPublished(path)
	if err != nil {
		// Not wrapped: a file that is missing now is no reason to start afresh.
		return nil, errors.New("cannot reopen the property area: " + err.Error())
	}
	return d, nil
}

// openPublished moves the files one by one because path may be a mount point,
// which cannot be replaced. Readers wait for the index, so it goes last.
func openPublished(path string) (*Dir, error) {
	staging := filepath.Join(path, stagingDir)
	entries, err := os.ReadDir(staging)
	if errors.Is(err, fs.ErrNotExist) {
		return open(path)
	}
	for _, entry := range entries {
		if err == nil && entry.Name() != indexFile {
			err = moveOut(path, entry.Name())
		}
	}
	if err == nil && len(entries) > 0 {
		err = moveOut(path, indexFile)
	}
	if err == nil {
		err = os.Remove(staging)
	}
	if err != nil {
		return nil, err
	}
	return open(path)
}

func open(path string) (*Dir, error) {
	reader, err := sysprop.Open(path)
	if err != nil {
		return nil, err
	}
	if _, indexed := reader.Describe(""); !indexed {
		return nil, fmt.Errorf("%s has no %s", path, indexFile)
	}
	serial, err := openArea(filepath.Join(path, serialFile))
	if err != nil {
		return nil, err
	}
	return &Dir{Reader: reader, path: path, serial: serial, areas: map[string]*Area{}}, nil
}

// Area returns the area that holds name.
func (d *Dir) Area(name string) (*Area, error) {
	info, _ := d.Describe(name)
	if a := d.areas[info.Context]; a != nil {
		return a, nil
	}
	a, err := openArea(filepath.Join(d.path, info.Context))
	if err == nil {
		d.areas[info.Context] = a
	}
	return a, err
}

// Close unmaps what the Dir mapped for writing. The files stay.
func (d *Dir) Close() error {
	err := unix.Munmap(d.serial.file)
	for _, a := range d.areas {
		err = errors.Join(err, unix.Munmap(a.file))
	}
	return err
}
