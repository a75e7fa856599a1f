package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/proto/sysprop"
)

// patch writes into the area that holds a name, at a distance from the first place that has the text.
func (f *fixture) patch(name, text string, distance int, data string) {
	f.t.Helper()
	info, _ := f.dir.Describe(name)
	path := filepath.Join(f.Path(sysprop.Dir), info.Context)
	must.Do(os.Chmod(path, 0o644))
	file := must.Get(os.OpenFile(path, os.O_WRONLY, 0))
	defer file.Close()
	must.Get(file.WriteAt([]byte(data), int64(bytes.Index(must.Get(os.ReadFile(path)), []byte(text+"\x00"))+distance)))
	must.Do(os.Chmod(path, 0o444))
}

// Magisk's resetprop removes a property by clearing the link to it, and then sets it in the usual way.
func TestTheAreaSaysWhetherAPropertyExists(t *testing.T) {
	const nameToLink = -16
	f := boot(t, files{"/system/build.prop": "ro.unlinked=old\nro.edited=before"})
	f.patch("ro.unlinked", "unlinked", nameToLink, "\x00\x00\x00\x00")
	if list, _ := f.Snapshot("ro.unlinked"); f.Get("ro.unlinked") != nil || len(list) > 0 {
		t.Errorf("it is still there, as %v and %v", f.Get("ro.unlinked"), list)
	}
	f.put("ro.unlinked", "new")
	f.refuse(request(ids.Root, "ro.unlinked", "newer"), codes.FailedPrecondition, sysprop.CodeReadOnly, `already set to "new"`)
	if got := must.Get(sysprop.Open(f.Path(sysprop.Dir))).Get("ro.unlinked"); got != "new" {
		t.Errorf("a reader gets %q", got)
	}

	f.patch("ro.edited", "before", 0, "behind")
	if got := f.Get("ro.edited"); got.Value != "behind" {
		t.Errorf("got %+v", got)
	}
}
