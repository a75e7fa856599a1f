package ids

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/must"
)

func FuzzPasswd(f *testing.F) {
	f.Add("web:x:33:33::/:/bin/sh\nsystem:x:5:5\nweb:x:1:1\n", "web")
	f.Add("a:x:4294967295\n", "u10_a5")
	f.Fuzz(func(t *testing.T, text, name string) {
		path, db := filepath.Join(t.TempDir(), "passwd"), Database{users: map[string]uint32{}}
		must.Do(os.WriteFile(path, []byte(text), 0o600))
		readNames(devicefs.Host, path, db.users)
		for _, name := range append(slices.Collect(maps.Keys(db.users)), name) {
			uid, err := db.User(name)
			if err == nil && uid == math.MaxUint32 {
				t.Errorf("%q has the uid that would leave a service as root", name)
			}
			if android, unknown := (Database{}).User(name); unknown == nil && (uid != android || err != nil) {
				t.Errorf("the file changed %q from %d to %d, %v", name, android, uid, err)
			}
		}
	})
}
