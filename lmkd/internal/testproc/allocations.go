package testproc

// FewestAllocations repeats a count until it is 0, ten times at most, and returns the least.
// A count is of the whole process, and the runtime allocates when it happens to need a thread.
func FewestAllocations(count func() float64) float64 {
	fewest := count()
	for tries := 1; fewest > 0 && tries < 10; tries++ {
		fewest = min(fewest, count())
	}
	return fewest
}
