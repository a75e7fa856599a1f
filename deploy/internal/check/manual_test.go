package check

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

func TestTheManualListsTheCodes(t *testing.T) {
	all := func(pattern string, names ...string) (found []string) {
		for _, name := range names {
			for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(must.Get(os.ReadFile(name)), -1) {
				found = append(found, string(match[1]))
			}
		}
		return slices.Sorted(slices.Values(found))
	}
	const repository = "../../.."
	codes := all(`Code = "([a-z-]+)"`, "check.go", filepath.Join(repository, "internal/rc/diagnostic.go"))
	codes = slices.DeleteFunc(codes, func(code string) bool { return code == "unset-property" }) // It is never reported.
	if listed := all("(?m)^\\| `([a-z-]+)` \\| (?:error|warning|either) ", filepath.Join(repository, "docs/check.md")); !slices.Equal(codes, listed) {
		t.Errorf("the codes are %q, and the manual lists %q", codes, listed)
	}
}
