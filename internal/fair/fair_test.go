package fair

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

type source struct{ sender, tag int }

func (s source) Sender() source { return source{sender: s.sender} }

func TestANoisySenderPaysForItsOwnRoom(t *testing.T) {
	for name, c := range map[string]struct {
		quiet source
		tags  int
	}{
		"one source":            {source{1, 0}, 1},
		"a source for each":     {source{1, 0}, 10_000},
		"beside its own others": {source{0, -1}, 12},
	} {
		var q Queue[source]
		for i := range 10_000 {
			from := source{0, i % c.tags}
			if i%1000 == 0 {
				from = c.quiet
			}
			q.Push(Item[source]{uint64(i + 1), from, "0123456789"})
			for item := range q.Trim(4000) {
				if item.Source == c.quiet {
					t.Fatalf("%s: %v was pushed out", name, item)
				}
			}
		}
		if newest, _ := q.Next(9999); newest.Sequence != 10_000 || q.Sizes()[c.quiet] != 100 || q.Size() != 4000 {
			t.Errorf("%s: the queue has %v, up to %v", name, q.Sizes(), newest)
		}
	}
}

// mayGo spells out the rule, which leaves a choice between equals.
func mayGo(model []Item[source], i, capacity int) bool {
	senders, sources, counts := map[source]int{}, map[source]int{}, map[source]int{}
	gone := model[i].Source
	for _, item := range model {
		if senders[item.Source.Sender()] += len(item.Data); item.Source.sender == gone.sender {
			sources[item.Source] += len(item.Data)
			counts[item.Source]++
		}
	}
	if largest := slices.Max(slices.Collect(maps.Values(senders))); largest <= capacity/senderShares {
		return i == 0
	} else if senders[gone.Sender()] != largest {
		return false
	}
	largest := slices.Max(slices.Collect(maps.Values(sources)))
	oldest := i == slices.IndexFunc(model, func(item Item[source]) bool { return item.Source.sender == gone.sender })
	for s, size := range sources {
		if noisy := size > senders[gone.Sender()]/sourceShares && counts[s] > 1; size == largest && (noisy && s == gone || !noisy && oldest) {
			return true
		}
	}
	return false
}

func TestTheQueueAgreesWithAPlainSlice(t *testing.T) {
	const capacity = 400
	random := rand.New(rand.NewPCG(1, 2))
	var q Queue[source]
	var model []Item[source]
	for sequence := uint64(2); sequence < 20_000; sequence += 2 {
		// Stretches with few senders have a noisy one, and the others have none.
		from := source{random.IntN(3 + int(sequence/2000%2)*60), random.IntN(1 + int(sequence/4000)*10)}
		item := Item[source]{sequence, from, strings.Repeat("x", 1+random.IntN(15))}
		q.Push(item)
		model = append(model, item)
		for gone := range q.Trim(capacity) {
			i := slices.IndexFunc(model, func(item Item[source]) bool { return item.Source == gone.Source })
			if model[i] != gone || !mayGo(model, i, capacity) {
				t.Fatalf("%v went from %v", gone, model)
			}
			model = slices.Delete(model, i, i+1)
		}
		probe := model[random.IntN(len(model))]
		if next, _ := q.Next(probe.Sequence - 1); next != probe || !slices.Equal(slices.Collect(q.All()), model) || q.Len() != len(model) || q.Size() > capacity {
			t.Fatalf("the queue has %v, want %v", slices.Collect(q.All()), model)
		}
		if len(q.slots) > 2*len(model)+1 || len(q.senders) > len(q.accounts) || len(q.accounts) > len(model) {
			t.Fatalf("%d slots for %d items", len(q.slots), len(model))
		}
	}
}
