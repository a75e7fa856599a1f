package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
)

// results has one sample of each figure from each round.
type results map[trial]figure.Samples

func (r results) median(s source) (value float64, measured bool) {
	if samples := r[s.trial][s.name]; samples != nil {
		return figure.Median(samples), true
	}
	return 0, false
}

// unit is how a figure is shown.
type unit struct {
	suffix string
	size   float64
}

var (
	count     = unit{"", 1}
	nanos     = unit{" ns", 1e-9}
	micros    = unit{" µs", 1e-6}
	millis    = unit{" ms", 1e-3}
	mebibytes = unit{" MiB", 1 << 20}
)

// show gives three digits, or all that come before the point.
func (u unit) show(value float64) string {
	if value /= u.size; value >= 100 {
		return fmt.Sprintf("%.0f%s", value, u.suffix)
	}
	return fmt.Sprintf("%.3g%s", value, u.suffix)
}

// table is in Markdown.
func table(rows []row, measured results) string {
	var text strings.Builder
	text.WriteString("| Row | Work | initkit | Beside | Ratio | At most | Holds |\n|---|---|---|---|---|---|---|\n")
	for _, r := range rows {
		fmt.Fprintf(&text, "| `%s` | %s | %s |\n", r.name, r.work, strings.Join(r.cells(measured), " | "))
	}
	return text.String()
}

// cells leaves empty what was not measured, or does not follow from what was.
func (r row) cells(measured results) []string {
	var ratio, holds string
	limit := fmt.Sprintf("%.3g", r.target.ratio)
	if r.target.ratio == 0 {
		limit = r.unit.show(r.target.figure)
	}
	value, ok := measured.median(r.ours)
	if !ok {
		return []string{"not measured", "", "", limit, ""}
	}
	var beside []string
	least := math.Inf(1)
	for i, s := range slices.Concat(r.against, r.also) {
		if other, ok := measured.median(s); ok {
			if beside = append(beside, s.label+" "+r.unit.show(other)); i < len(r.against) {
				least = min(least, other)
			}
		}
	}
	compared := !math.IsInf(least, 1)
	if compared && least > 0 {
		if ratio = fmt.Sprintf("%.2f", value/least); value < least/10 {
			ratio = fmt.Sprintf("%.2g", value/least)
		}
	}
	switch {
	case r.target.ratio == 0:
		holds = verdict(value <= r.target.figure)
	case compared:
		holds = verdict(value <= r.target.ratio*least)
	}
	return []string{r.unit.show(value), strings.Join(beside, "; "), ratio, limit, holds}
}

func verdict(holds bool) string {
	if holds {
		return "yes"
	}
	return "**no**"
}
