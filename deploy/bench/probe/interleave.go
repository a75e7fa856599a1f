package main

import (
	"time"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
)

// batch is how often one kind of work is done in a row.
const batch = 50

// interleave does each kind of work n times, in batches that take turns, and returns their median times.
func interleave(n int, kinds map[figure.Name]func(i int) error) (figure.Report, error) {
	samples := figure.Samples{}
	for first := 0; first < n; first += batch {
		for name, work := range kinds {
			for i := first; i < min(first+batch, n); i++ {
				began := time.Now()
				if err := work(i); err != nil {
					return nil, err
				}
				samples.Add(name, time.Since(began).Seconds())
			}
		}
	}
	return samples.Medians(), nil
}
