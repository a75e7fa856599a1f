package extprog

import (
	"os"
	"testing"

	"github.com/initkit/initkit/internal/ids"
)

func TestAsk(t *testing.T) {
	t.Setenv("INHERITED", "leak")
	for _, c := range []struct{ script, stdout, stderr, err string }{
		{`echo " $GIVEN$INHERITED "; echo note >&2`, "yes", "note", ""},
		{`echo half; echo why >&2; exit 3`, "", "why", "run /bin/sh: exit status 3"},
		{`printf %05000d 1`, "", "", "run /bin/sh: it printed more than 4096 bytes"},
	} {
		program := Program{ids.UID(os.Getuid()), ids.GID(os.Getgid()), []string{"/bin/sh", "-c", c.script}}
		stdout, stderr, err := program.Ask(t.Context(), "GIVEN=yes")
		message := ""
		if err != nil {
			message = err.Error()
		}
		if stdout != c.stdout || stderr != c.stderr || message != c.err {
			t.Errorf("%s: got %q, %q, %v", c.script, stdout, stderr, err)
		}
	}
}
