package sysprop

import (
	"strconv"
	"sync"
	"testing"
)

func TestNamesAreKeptOnceWhileTheTableGrows(t *testing.T) {
	const count = 3000
	var n names
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			for i := range count {
				n.add(&Handle{name: strconv.Itoa(i)})
				name := strconv.Itoa(i / 2)
				if h := n.get(name); h == nil || h.name != name || n.get("unset") != nil {
					t.Errorf("after %d names, %s gives %v", i, name, h)
					return
				}
			}
		})
	}
	if readers.Wait(); n.count != count {
		t.Errorf("it holds %d names, want %d", n.count, count)
	}
}
