package devicefs

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"syscall"
)

// CheckFolders fails if any user could have put a file at this path, because it lies in
// a folder that everyone may write to, or leads through one. Root's own folder in a
// sticky one such as /tmp is safe, since nobody else can replace it.
func (r Root) CheckFolders(name string) error {
	var passed []string
	if _, err := r.walk(name, func(name string) { passed = append(passed, name) }); err != nil {
		return err
	}
	for _, step := range passed {
		folder, err := r.files.Lstat(path.Dir(step))
		if err != nil || folder.Mode()&0o002 == 0 {
			continue
		}
		if folder.Mode()&fs.ModeSticky == 0 || !r.isOurFolder(step) {
			return &fs.PathError{Op: "read", Path: name, Err: fmt.Errorf("everyone may write to the folder %s; move the file, or run chmod o-w on the folder", path.Dir(step))}
		}
	}
	return nil
}

// isOurFolder reports whether a path is a folder of root's, or of whoever runs this.
func (r Root) isOurFolder(name string) bool {
	info, err := r.files.Lstat(name)
	if err != nil || !info.IsDir() {
		return false
	}
	stat, isOnDisk := info.Sys().(*syscall.Stat_t)
	return !isOnDisk || stat.Uid == 0 || int(stat.Uid) == os.Geteuid()
}
