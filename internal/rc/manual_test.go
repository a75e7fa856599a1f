package rc

import (
	goflag "flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = goflag.Bool("update", false, "rewrite the manual's keyword page")

const manualPage = "../../docs/keywords.md"

type manualRow struct {
	syntax
	support Support
	origin  Origin
	help    string
}

func (row manualRow) notes() string {
	var notes []string
	if row.origin.Ours {
		notes = []string{"ours"}
	} else if row.origin.GoneBy != "" {
		notes = []string{"old"}
	}
	if note := map[Support]string{Absent: "not applicable", SELinux: "SELinux"}[row.support]; note != "" {
		notes = append(notes, note)
	}
	return strings.Join(notes, ", ")
}

func writeKeywords(t *testing.T, page *strings.Builder, title string, rows map[Keyword]manualRow) {
	t.Helper()
	fmt.Fprintf(page, "\n## %s\n\n| Keyword | Does | Note |\n|---|---|---|\n", title)
	for _, keyword := range slices.Sorted(maps.Keys(rows)) {
		row := rows[keyword]
		if row.support == acts && row.help == "" {
			t.Errorf("%s has no help", keyword)
		}
		usage := strings.TrimSpace(string(keyword) + " " + row.usage)
		pipes := strings.NewReplacer("|", `\|`)
		fmt.Fprintf(page, "| `%s` | %s | %s |\n", pipes.Replace(usage), pipes.Replace(row.help), row.notes())
	}
}

const legend = `
| Note | Means |
|---|---|
| old | Android has removed it. It works as it did. |
| ours | Android does not have it. |
| SELinux | It acts while SELinux is on. Otherwise it is skipped, with one notice a boot. |
| not applicable | It serves a part of Android that initkit does not have. It is parsed, logged and skipped. |
`

func TestTheManualListsTheKeywords(t *testing.T) {
	commandRows, optionRows := map[Keyword]manualRow{}, map[Keyword]manualRow{}
	for keyword, c := range commands {
		commandRows[keyword] = manualRow{c.syntax, c.support, c.origin, c.help}
	}
	for keyword, o := range options {
		optionRows[keyword] = manualRow{o.syntax, o.support, o.origin, o.help}
	}
	var page strings.Builder
	page.WriteString("# Keywords\n\n<!-- \"make generate\" writes this page from the parser's tables. -->\n\n" +
		"[The rc language](language.md) says how they fit together.\n" + legend)
	writeKeywords(t, &page, "Commands", commandRows)
	writeKeywords(t, &page, "Service options", optionRows)
	if *update {
		if err := os.WriteFile(manualPage, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if found, err := os.ReadFile(manualPage); err != nil || string(found) != page.String() {
		t.Errorf("%s is out of date (%v); run make generate", manualPage, err)
	}
}
