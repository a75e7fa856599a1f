package main

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/initkit/initkit/internal/propstore"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	"github.com/initkit/initkit/proto/sysprop"
)

const (
	// The properties under watchedPrefix count 1, 2, 3, and so on.
	watchedPrefix = "chaos.count."
	// namesEach is how many properties each setter has.
	namesEach = 16
)

// values holds the latest number that each property was acknowledged to have.
type values struct {
	mu           sync.Mutex
	acknowledged map[string]int
}

func (v *values) put(name string, n int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.acknowledged == nil {
		v.acknowledged = map[string]int{}
	}
	v.acknowledged[name] = n
}

func (v *values) all() map[string]int {
	v.mu.Lock()
	defer v.mu.Unlock()
	return maps.Clone(v.acknowledged)
}

// set uses Android's socket, as setprop does.
func (s *storm) set(name, value string) bool {
	return s.call("set "+name, func(ctx context.Context) error {
		err := sysprop.Set(ctx, name, value)
		if err != nil && strings.Contains(err.Error(), "the request stays queued") {
			return nil // supervisord was slow, and has yet to act on the control.
		}
		return err
	})
}

func (s *storm) setThroughAPI(name, value string) bool {
	return s.call("Set "+name, func(ctx context.Context) error {
		_, err := s.propd.Set(ctx, &propertyv1.SetRequest{Name: name, Value: value, RequestId: name + "=" + value})
		return err
	})
}

func (s *storm) setters() []client {
	return []client{
		s.counter(watchedPrefix+"socket", s.set), s.counter(watchedPrefix+"api", s.setThroughAPI),
		s.counter("persist.chaos.", s.set), s.setReadOnly(),
	}
}

func (s *storm) counter(prefix string, set func(name, value string) bool) client {
	var counts [namesEach]int
	return func(random *rand.Rand) bool {
		i := random.IntN(namesEach)
		name := prefix + strconv.Itoa(i)
		s.checkValue(name, counts[i], s.area.Get(name)) // The set would hide a loss.
		if counts[i]++; !set(name, strconv.Itoa(counts[i])) {
			return false
		}
		s.values.put(name, counts[i])
		s.report.did("acknowledged sets")
		return true
	}
}

func (s *storm) setReadOnly() client {
	var isSet [namesEach]bool
	return func(random *rand.Rand) bool {
		i := random.IntN(namesEach)
		name := "ro.chaos." + strconv.Itoa(i)
		if !isSet[i] {
			if isSet[i] = s.set(name, "1"); isSet[i] {
				s.values.put(name, 1)
			}
			return isSet[i]
		}
		return s.tryRewrite(name)
	}
}

func (s *storm) tryRewrite(name string) bool {
	return s.call("set "+name+" again", func(ctx context.Context) error {
		if sysprop.Set(ctx, name, "2") == nil || s.area.Get(name) == "2" {
			s.report.fault(rewritten, "%s was set a second time", name)
		}
		return ctx.Err()
	})
}

func (s *storm) checkReadOnly() {
	for name := range s.values.all() {
		if strings.HasPrefix(name, "ro.") {
			s.tryRewrite(name)
		}
	}
}

// checkValue allows for later sets, which may be under way.
func (s *storm) checkValue(name string, acknowledged int, value string) {
	if n, _ := strconv.Atoi(value); n < acknowledged {
		s.report.fault(lostSets, "%s is %q, after a set to %d", name, value, acknowledged)
	}
}

func (s *storm) checkArea() {
	for name, n := range s.values.all() {
		s.checkValue(name, n, s.area.Get(name))
	}
}

func (s *storm) checkDisk() {
	var saved propstore.Records
	if store, err := propstore.Read(filepath.Join(propstore.Dir, propstore.File)); err == nil {
		saved = store.Records
	}
	for name, n := range s.values.all() {
		if propstore.Keeps(name) && !slices.Contains(saved, sysprop.Property{Name: name, Value: strconv.Itoa(n)}) {
			s.report.fault(lostSets, "%s=%d is not on the disk", name, n)
		}
	}
}

// watch follows the counters as any client would. The function that it returns ends that.
func (s *storm) watch() (finish func()) {
	const last = watchedPrefix + "end"
	var cursor uint64
	s.call("ask propd", func(ctx context.Context) error {
		reply, err := s.propd.GetStatus(ctx, &propertyv1.GetStatusRequest{})
		cursor = reply.GetSequence()
		return err
	})
	seen := map[string]int{}
	ctx, cancel := context.WithCancel(context.Background())
	follow := func(context.Context) error {
		stream, err := s.propd.Watch(ctx, &propertyv1.WatchRequest{Prefix: watchedPrefix, AfterSequence: new(cursor)})
		for err == nil && seen[last] == 0 {
			var reply *propertyv1.WatchResponse
			reply, err = stream.Recv()
			for _, p := range reply.GetProperties() {
				n, _ := strconv.Atoi(p.GetValue())
				if before := seen[p.GetName()]; n != before+1 {
					s.report.fault(brokenWatch, "%s went from %d to %d", p.GetName(), before, n)
				}
				seen[p.GetName()] = n
			}
			cursor = max(cursor, reply.GetSequence())
		}
		return err
	}
	ended := make(chan bool, 1)
	go func() { ended <- s.call("watch", follow) }()
	return func() {
		if s.set(last, "1") {
			s.values.put(last, 1)
		}
		s.eventually(func() bool { return len(ended) > 0 })
		cancel()
		<-ended
		for name, n := range s.values.all() {
			if strings.HasPrefix(name, watchedPrefix) && seen[name] != n {
				s.report.fault(brokenWatch, "%s was seen up to %d, and set up to %d", name, seen[name], n)
			}
		}
	}
}

// fillHistories fills what propd and supervisord keep of the past. That is bounded,
// and would otherwise pass for growth.
func (s *storm) fillHistories() bool {
	const batchSize, changes, triggering = 256, 8192, 1536
	for n := 0; n < changes; n += batchSize {
		name := "chaos.unwatched"
		if n < triggering {
			name = "chaos.fill"
		}
		var batch propertyv1.BatchSetRequest
		for i := range batchSize {
			batch.Requests = append(batch.Requests, &propertyv1.SetRequest{Name: name, Value: "1", RequestId: fmt.Sprintf("%032d", n+i)})
		}
		if !s.call("fill the histories", func(ctx context.Context) error {
			_, err := s.propd.BatchSet(ctx, &batch)
			return err
		}) {
			return false
		}
	}
	return s.settle()
}
