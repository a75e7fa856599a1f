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
	help    string
}

func writeKeywords(page *strings.Builder, title string, rows map[Keyword]manualRow) {
	fmt.Fprintf(page, "\n## %s\n\n| Keyword | Does |\n|---|---|\n", title)
	skipped := map[Support][]string{}
	for _, keyword := range slices.Sorted(maps.Keys(rows)) {
		if row := rows[keyword]; row.support == acts {
			usage := strings.ReplaceAll(strings.TrimSpace(string(keyword)+" "+row.usage), "|", `\|`)
			fmt.Fprintf(page, "| `%s` | %s |\n", usage, row.help)
		} else {
			skipped[row.support] = append(skipped[row.support], "`"+string(keyword)+"`")
		}
	}
	page.WriteString("\nThese are parsed, logged and skipped:\n\n| Why | Keywords |\n|---|---|\n")
	fmt.Fprintf(page, "| They do not act yet | %s |\n", strings.Join(skipped[Pending], " "))
	fmt.Fprintf(page, "| SELinux: they do not act yet, with one notice a boot | %s |\n", strings.Join(skipped[SELinux], " "))
	fmt.Fprintf(page, "| Not applicable without the rest of Android | %s |\n", strings.Join(skipped[Absent], " "))
}

func TestTheManualListsTheKeywords(t *testing.T) {
	commandRows, optionRows := map[Keyword]manualRow{}, map[Keyword]manualRow{}
	for keyword, c := range commands {
		commandRows[keyword] = manualRow{c.syntax, c.support, c.help}
	}
	for keyword, o := range options {
		optionRows[keyword] = manualRow{o.syntax, o.support, o.help}
	}
	var page strings.Builder
	page.WriteString("# Keywords\n\n<!-- \"make generate\" writes this page from the parser's tables. -->\n\n" +
		"[The rc language](language.md) says how they fit together.\n")
	writeKeywords(&page, "Commands", commandRows)
	writeKeywords(&page, "Service options", optionRows)
	if *update {
		if err := os.WriteFile(manualPage, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if found, err := os.ReadFile(manualPage); err != nil || string(found) != page.String() {
		t.Errorf("%s is out of date (%v); run make generate", manualPage, err)
	}
}
