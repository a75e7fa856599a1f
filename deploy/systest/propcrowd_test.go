package systest

import (
	"fmt"
	"strings"
	"testing"
)

func TestConnectionLimitsOfPropd(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	const total = 1024
	for socket, perUser := range map[string]int{"propd.grpc": 128, "property_service": 256} {
		for _, step := range []int{-1, 0, 1} {
			// Each crowd has a boot of its own, since the server takes a moment to notice that one has left.
			crowd := "crowd /dev/socket/" + socket
			device{}.expect(t, fmt.Sprint(crowd, " ", perUser+step), fmt.Sprint(perUser+min(step, 0)))
			others := strings.Repeat(fmt.Sprint(" ", perUser), total/perUser-1)
			device{}.expect(t, fmt.Sprint(crowd, others, " ", perUser-2, " ", 2+step), fmt.Sprint(total+min(step, 0)))
		}
	}
}
