package toolbox

import (
	"context"
	"fmt"

	"github.com/initkit/initkit/proto/sysprop"
)

const setpropUsage = `usage: setprop NAME VALUE

Sets a system property. To clear one, give '' as its value.
`

func (t tools) setprop(args []string) int {
	if len(args) != 2 {
		fmt.Fprint(t.stdout, setpropUsage)
		return 1
	}
	if err := sysprop.SetAt(context.Background(), t.socket, args[0], args[1]); err != nil {
		fmt.Fprintf(t.stderr, "Failed to set property '%s' to '%s'.\n%v\n", args[0], args[1], err)
		return 1
	}
	return 0
}
