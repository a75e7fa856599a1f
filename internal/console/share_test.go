package console

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/must"
)

func TestAFullFIFOCostsMessagesWhichAreCounted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	must.Do(unix.Mkfifo(path, 0o600))
	log := New("d", io.Discard)
	log.Share(path)
	const sent = 1000
	for range sent {
		log.Printf("%s", strings.Repeat("\n", maxLine))
	}
	fifo := must.Get(os.Open(path))
	defer fifo.Close()
	lines := bufio.NewScanner(fifo)
	arrived := 0
	for ; lines.Scan(); arrived++ {
		m, ok := ParseShared(lines.Text())
		if !ok || m.Name != "d" || int(m.PID) != os.Getpid() || len(lines.Text()) >= AtomicWrite {
			t.Fatalf("got %q", lines.Text())
		}
		if !strings.HasPrefix(m.Text, `<4>\n`) {
			if want := "<4>" + strconv.Itoa(sent-arrived) + " messages were dropped on their way to the log"; m.Text != want {
				t.Errorf("got %q, want %q", m.Text, want)
			}
			return
		}
		if arrived == 1 {
			log.Printf("there is room again")
		}
	}
}

func TestEscapedJSONMeansTheSame(t *testing.T) {
	const text = "é\x7f\u009b\u202e\U000e0001"
	escaped := EscapeJSON(must.Get(json.Marshal(text)))
	var back string
	must.Do(json.Unmarshal(escaped, &back))
	if string(escaped) != `"é\u007f\u009b\u202e\udb40\udc01"` || back != text {
		t.Errorf("got %s", escaped)
	}
}
