// Package propstore reads and writes Android's store of persistent properties.
package propstore

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/safepath"
	"github.com/initkit/initkit/internal/textfile"
)

const (
	// Dir is the store's directory on a device.
	Dir = "/data/property"
	// File is the store's name in its directory.
	File = "persistent_properties"
	// MaxSize is the size of the largest store.
	MaxSize = 16 << 20
)

// Store is what a directory held when it was read.
type Store struct {
	// Records is all that could be read.
	Records Records
	// Problems says what could not.
	Problems []error

	path    string
	isCopy  bool
	damaged []byte   // The file, until a copy is set aside.
	legacy  []string // Files of the old format, until they are converted.
}

// Read reads the store at path, or the old format beside it if there is no such
// file. It changes nothing. A directory that does not exist is an empty store.
func Read(path string) (*Store, error) {
	return readInto(&Store{path: path}, devicefs.Host, textfile.Opener(safepath.OpenToRead).ReadTrusted)
}

// Copy is [Read] for a store that [Store.Write] then changes in memory alone.
func Copy(root devicefs.Root, path string) (*Store, error) {
	return readInto(&Store{path: path, isCopy: true}, root, root.Trusted)
}

func readInto(s *Store, root devicefs.Root, read func(path string, limit int64) ([]byte, error)) (*Store, error) {
	path := s.path
	data, err := read(path, MaxSize)
	if errors.Is(err, fs.ErrNotExist) {
		return s, s.readLegacy(root)
	}
	if err != nil {
		return nil, err
	}
	var lost int
	if s.Records, lost = decode(data); lost > 0 {
		s.damaged = data
		s.Problems = append(s.Problems, fmt.Errorf(
			"%s is damaged: %d of its %d bytes cannot be read, and %d properties can; a write first copies it to %s",
			path, lost, len(data), len(s.Records), filepath.Base(s.asidePath())))
	}
	return s, nil
}

// Damaged reports whether a part of the file could not be read.
func (s *Store) Damaged() bool { return s.damaged != nil }

// asidePath depends on the contents, so that a second try makes no second copy
// and other damage does not replace the first.
func (s *Store) asidePath() string {
	return fmt.Sprintf("%s.damaged-%08x", s.path, crc32.ChecksumIEEE(s.damaged))
}

// Write makes records the contents of the store, and returns once they are on
// disk. A crash leaves either the old contents or the new. A damaged file is
// first set aside, and files of the old format are then removed.
func (s *Store) Write(records Records) error {
	if s.isCopy {
		s.Records, s.Problems, s.damaged = records, nil, nil
		return nil
	}
	dir := filepath.Dir(s.path)
	if slices.Equal(records, s.Records) && s.damaged == nil && s.legacy == nil {
		if len(records) == 0 {
			return nil
		}
		// Whoever wrote the file may have died before its name was on disk. A
		// read-only file system has nothing to sync, and may say so.
		if err := syncDir(dir); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, syscall.EROFS) {
			return err
		}
		return nil
	}
	data := records.encode()
	if len(data) > MaxSize {
		return fmt.Errorf("%s would pass its limit of %d bytes: %w", s.path, MaxSize, syscall.EFBIG)
	}
	if err := makeDir(dir, 0o700); err != nil {
		return err
	}
	if s.damaged != nil {
		if err := s.replace(s.asidePath(), s.damaged); err != nil {
			return err
		}
	}
	if err := s.replace(s.path, data); err != nil {
		return err
	}
	for _, old := range s.legacy {
		_ = safepath.Remove(old) // One that stays is never read again.
	}
	s.Records, s.damaged, s.legacy = records, nil, nil
	return nil
}

func (s *Store) replace(path string, data []byte) error {
	dir, temp := filepath.Dir(path), s.path+".tmp"
	_ = safepath.Remove(temp) // If it stays, the next call says why.
	file, err := safepath.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	// When root edits the disk of a rootless device, the device must still be
	// able to read the result. Nobody else can, or needs to, give it away.
	if info, err := os.Stat(dir); err == nil {
		owner := info.Sys().(*syscall.Stat_t)
		_ = file.Chown(int(owner.Uid), int(owner.Gid))
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = safepath.Rename(temp, path)
	}
	if err != nil {
		_ = safepath.Remove(temp)
		return err
	}
	return syncDir(dir)
}

// makeDir is like os.MkdirAll, and puts each new name on disk.
func makeDir(dir string, mode fs.FileMode) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeDir(filepath.Dir(dir), 0o755); err != nil {
		return err
	}
	if err := safepath.Mkdir(dir, mode); err != nil {
		return err
	}
	return syncDir(filepath.Dir(dir))
}

func syncDir(dir string) error {
	file, err := safepath.OpenTarget(dir, os.O_RDONLY|syscall.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}
