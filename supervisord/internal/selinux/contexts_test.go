package selinux

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestFileContexts(t *testing.T) {
	root := t.TempDir()
	text := "\ufeff/data/plain\\.txt plain\r\n/data(/.*)?\tdata # a comment\r\n/data/.*\\.txt -- text\r\n/data/free <<none>>\r\n" +
		"/a|/b either\r\n/files? optional\r\n/bad -x label\r\n/broken( label"
	if err := os.WriteFile(filepath.Join(root, "file_contexts"), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	contexts, err := LoadFileContexts(root)
	if want := "/file_contexts:7: expected PATTERN [TYPE] LABEL, with a TYPE such as -- or -d"; err == nil || err.Error() != want {
		t.Errorf("the error is %v, want %s", err, want)
	}
	for _, c := range []struct {
		path  string
		mode  fs.FileMode
		label string
	}{
		{"/data", fs.ModeDir, "data"}, {"/database", 0, ""}, {"/data/a.txt", 0o644, "text"}, {"/data/a.txt", fs.ModeDir, "data"},
		{"/data/plain.txt", 0, "plain"}, {"/data/free", 0, ""}, {"/b", 0, "either"}, {"/file", 0, "optional"}, {"/data/a\nb", 0, "data"},
	} {
		if label, err := contexts.labelOf(c.path, c.mode); label != c.label || err != nil {
			t.Errorf("%q gets %q and %v, want %q", c.path, label, err, c.label)
		}
	}
	if _, err := contexts.labelOf("/broken", 0); err == nil {
		t.Error("a bad pattern is no error")
	}
}
