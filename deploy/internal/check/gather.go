package check

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
)

// gather reads the host's files, and those in its folders whose names tell their kind.
func gather(paths []string, kind Kind) (files []*file, err error) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("%s: %w", path, pathErr.Err)
		}
		if info.IsDir() {
			inside := walk(path, kind)
			if inside == nil {
				return nil, fmt.Errorf("%s holds no file to check; one with an unusual name has to be named itself", path)
			}
			files = append(files, inside...)
			continue
		}
		f := read(path, info.Mode())
		if f.kind = cmp.Or(kind, f.kind); f.kind == "" {
			return nil, fmt.Errorf("neither the name nor the content of %s tells its kind; give --kind with %s", path, KindList)
		}
		files = append(files, f)
	}
	return files, nil
}

// sourceSuffixes are those of a source tree's other files, such as fstab.cpp or etc/init/Android.bp.
var sourceSuffixes = strings.Fields(".bp .mk .bzl .c .cc .cpp .h .rs .go .java .py .sh .te .md .patch")

// walk follows no symlink, since one in a device's tree means nothing on the host.
func walk(dir string, only Kind) (files []*file) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return []*file{{name: dir, shown: dir, kind: cmp.Or(only, Init), standing: named, unread: err}}
	}
	for _, entry := range entries {
		switch path := filepath.Join(dir, entry.Name()); {
		case strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir():
			files = append(files, walk(path, only)...)
		case slices.Contains(sourceSuffixes, filepath.Ext(path)):
		case entry.Type().IsRegular() && kindOfName(path) != "":
			if f := read(path, entry.Type()); only == "" || f.kind == only {
				files = append(files, f)
			}
		}
	}
	return files
}

// read takes a symlink, and a file that others may write: a checkout's file is not yet the device's.
func read(path string, mode fs.FileMode) *file {
	f := &file{name: path, shown: path, standing: named}
	if resolved, err := filepath.EvalSymlinks(path); !mode.IsRegular() {
		f.unread = errors.New("it is not a regular file")
	} else if f.unread = err; err == nil {
		f.text, f.unread = devicefs.Checkout(filepath.Dir(resolved)).Text(filepath.Base(resolved))
	}
	f.kind = guess(path, f.text)
	return f
}
