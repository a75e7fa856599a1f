package taskprofile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

// FuzzResolve only makes a plan, and writes to none of the paths in it.
func FuzzResolve(f *testing.F) {
	f.Add(`{"Cgroups":[{"Controller":"cpu","Path":"/dev/cpuctl"}],"Attributes":[{"Name":"w","File":"cpu.weight"}],
		"AggregateProfiles":[{"Name":"a","Profiles":["a","b"]}],"Profiles":[{"Name":"b","Actions":[
		{"Name":"JoinCgroup","Params":{"Controller":"cpu","Path":"x"}},{"Name":"SetAttribute","Params":{"Name":"w","Value":5}},
		{"Name":"SetTimerSlack","Params":{"Slack":"9"}},{"Name":"WriteFile","Params":{"FilePath":"/proc/<pid>/x","Value":"<uid>"}}]}]}`)
	f.Add(`{"Attributes":[{"Name":"w","File":".."}],"Profiles":[{"Name":"a","Actions":[{"Name":"SetAttribute","Params":{"Name":"w"}}]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		root := t.TempDir()
		must.Do(errors.Join(os.Mkdir(root+"/etc", 0o700), os.WriteFile(root+"/etc/task_profiles.json", []byte(text), 0o600)))
		plan := Resolve(root, []string{"a"}, 7)
		for _, s := range plan.Settings {
			if !filepath.IsLocal(s.File) || s.File == "." || strings.Contains(s.File, "/") {
				t.Errorf("%q is no file of the service's own cgroup", s.File)
			}
		}
		for _, w := range plan.Writes {
			if w.Stage == "" {
				t.Errorf("%+v would fail unreported", w)
			}
		}
	})
}
