package pulse

import (
	"sync"
	"testing"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/must"
)

// watched returns a lock, PID 1's end of its link, and the daemon's.
func watched(tb testing.TB) (m *Mutex, init, own initlink.Link) {
	tb.Helper()
	init, file, err := initlink.Pair()
	must.Do(err)
	tb.Cleanup(func() { _ = init.Close() })
	m, own = new(Mutex), initlink.From(file)
	m.Watch(On(own))
	return m, init, own
}

func TestALockSpeaksOncePerQuestionAndOnlyWhenItIsFree(t *testing.T) {
	m, init, own := watched(t)
	expect := func(kinds ...initlink.Kind) {
		t.Helper()
		for _, want := range kinds {
			if got := must.Get(init.Receive()).Kind; got != want {
				t.Fatalf("PID 1 got a message of kind %d, want %d", got, want)
			}
		}
	}
	// A marker shows that nothing else was sent before it.
	expectSilence := func() {
		t.Helper()
		must.Do(own.Send(initlink.Message{Kind: initlink.Flush}))
		expect(initlink.Flush)
	}
	expect(initlink.Working)
	for range 3 {
		m.Lock()
		must.Do(init.Send(initlink.Message{Kind: initlink.Ping}))
		expectSilence()
		m.Unlock()
		expect(initlink.Pong)
		expectSilence()
		for range 100 {
			m.Lock()
			m.Unlock() //nolint:staticcheck // To take it is the work.
		}
		expect(initlink.Working)
	}
}

func BenchmarkLock(b *testing.B) {
	m, _, _ := watched(b)
	for name, lock := range map[string]sync.Locker{"plain": new(sync.Mutex), "watched": m} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				lock.Lock()
				lock.Unlock() //nolint:staticcheck // To take it is the work.
			}
		})
	}
}
