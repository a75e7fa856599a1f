package fair

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestANoisySourcePaysForItsOwnRoom(t *testing.T) {
	var q Queue[string]
	for i := range uint64(10_000) {
		source := "noisy"
		if i%1000 == 0 {
			source = "quiet"
		}
		q.Push(Item[string]{i + 1, source, "0123456789"})
		for item := range q.Trim(1000) {
			if item.Source != "noisy" {
				t.Fatalf("%v was pushed out", item)
			}
		}
	}
	if newest, _ := q.Next(9999); newest.Sequence != 10_000 || q.Sizes()["quiet"] != 100 || q.Size() != 1000 {
		t.Errorf("the queue has %v, up to %v", q.Sizes(), newest)
	}
}

func TestTheQueueAgreesWithAPlainSlice(t *testing.T) {
	const capacity = 400
	random := rand.New(rand.NewPCG(1, 2))
	var q Queue[int]
	var model []Item[int]
	for sequence := uint64(2); sequence < 20_000; sequence += 2 {
		// Stretches with few sources have a noisy one, and the others have none.
		item := Item[int]{sequence, random.IntN(3 + int(sequence/2000%2)*60), strings.Repeat("x", 1+random.IntN(9))}
		q.Push(item)
		model = append(model, item)
		for gone := range q.Trim(capacity) {
			sizes, largest := map[int]int{}, 0
			for _, item := range model {
				sizes[item.Source] += len(item.Data)
				largest = max(largest, sizes[item.Source])
			}
			i := slices.IndexFunc(model, func(item Item[int]) bool { return item.Source == gone.Source })
			if noisy := largest > capacity/shares; model[i] != gone || noisy && sizes[gone.Source] != largest || !noisy && i != 0 {
				t.Fatalf("%v went from %v", gone, model)
			}
			model = slices.Delete(model, i, i+1)
		}
		probe := model[random.IntN(len(model))]
		if next, _ := q.Next(probe.Sequence - 1); next != probe || !slices.Equal(slices.Collect(q.All()), model) || q.Len() != len(model) || q.Size() > capacity {
			t.Fatalf("the queue has %v, want %v", slices.Collect(q.All()), model)
		}
		if len(q.slots) > 2*len(model)+1 {
			t.Fatalf("%d slots for %d items", len(q.slots), len(model))
		}
	}
}
