package systest

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/internal/must"
)

var allDaemons = []string{"--profile", "device"}

// limitsTable returns the rows of the table in docs/reliability.md whose heading begins so, without their marks for code.
func limitsTable(t *testing.T, heading string) (rows [][]string) {
	t.Helper()
	_, table, _ := strings.Cut(string(must.Get(os.ReadFile(repository+"/docs/reliability.md"))), "\n"+heading)
	table, _, _ = strings.Cut(table, "\n\n")
	for _, line := range lines(table)[2:] {
		cells := strings.Split(strings.NewReplacer("`", "", ",", "").Replace(line), "|")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		rows = append(rows, cells[1:len(cells)-1])
	}
	return rows
}

func TestEveryMethodHasTheAccessRuleOfTheManual(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	var want []string
	for _, row := range limitsTable(t, "| Daemon | Anyone |") {
		for i, who := range []string{"anyone", "system", "root"} {
			for method := range strings.FieldsSeq(row[1+i]) {
				want = append(want, row[0]+" "+method+" "+who)
			}
		}
	}
	slices.Sort(want)
	device{flags: allDaemons}.expect(t, "crowd access >/tmp/found; LC_ALL=C sort /tmp/found", strings.Join(want, "\n"))
}

func TestEverySocketHasTheLimitsOfTheManual(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	text := func(request string) string { return fmt.Sprintf("%x", request) }
	set := "01004b49" + "0100000061" + "00000000" + "00000000"
	android := map[string]struct{ uid, request string }{
		"property_service": {"20000", set}, "property_service_for_system": {"1000", set}, "lmkd": {"1000", "00000004" + "00000000" + "00000000"},
		"logd": {"20000", text("getLogSize 0\x00")}, "logdr": {"20000", text("dumpAndClose lids=0 after=0")},
	}
	var script, want strings.Builder
	for _, row := range limitsTable(t, "| Socket | One user |") {
		perUser, total := row[1], row[2]
		for socket := range strings.FieldsSeq(row[0]) {
			refusal := fmt.Sprintf("too many connections to %s: uid … may have %s, and all users but root together %s; end some first", socket, perUser, total)
			if daemon, isAPI := strings.CutSuffix(socket, ".grpc"); isAPI {
				fmt.Fprintln(&script, "crowd api", daemon, perUser, total)
				fmt.Fprintf(&want, `
					the last connection: OK
					one more: ResourceExhausted %s
					another user: OK
					1048576 bytes: Internal
					1048577 bytes: ResourceExhausted
					512 calls, root true, then: ResourceExhausted too many calls under way: uid 1000 may have 512, …
					%s
					one more of all: ResourceExhausted %[1]s
					root: OK
				`, refusal, map[bool]string{true: "64 watches, root true, then: ResourceExhausted too many watches: …"}[daemon != "watchdogd"])
				continue
			}
			fmt.Fprintln(&script, "crowd socket", socket, android[socket].uid, perUser, android[socket].request)
			if socket == "lmkd" {
				refusal = "closed"
			}
			fmt.Fprintf(&want, "one more: %s\n%s\nroot: answered\n", refusal, map[bool]string{true: "another user: answered"}[android[socket].uid != "1000"])
		}
	}
	device{flags: allDaemons}.expect(t, script.String(), want.String())
}

func TestWhatADaemonHoldsForAUserIsBoundedInBytes(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{}.expect(t, "crowd hoard", `
		in turn: map[Internal:40]
		at once: …Unavailable…too many bytes of requests under way: uid 20000 may have 16777216, and all users but root together 67108864…
		afterwards: map[Internal:40]
		read: 83 whole, then …ResourceExhausted…too many bytes of unread answers and unfinished work: uid 20000 may have 16777216…
		cancelled: 0 whole, then …ResourceExhausted…
		read again: 83 whole, then …ResourceExhausted…
		64 lists, root true, then: ResourceExhausted too many watches: …`)
}

func TestAFullQueueRefusesEventsAndServesTheRest(t *testing.T) {
	t.Parallel()
	device{flags: withoutLogd, rc: `
		service web /system/bin/idle
		    disabled
		on property:spin=*
		    setprop spin 1
		    trigger grow
		on grow` + strings.Repeat("\n trigger grow", 64) + `
		on shutdown
		    exec -- /bin/sh -c "echo the shutdown ran"`}.expect(t, `
		setprop spin 1
		until events command 2>/dev/null | grep -q 'trigger grow: the action queue is full (16384 events)'; do :; done
		start web; await init.svc.web running
		initkit status web | grep -c running
		stop web; await init.svc.web stopped`, "1").logged(t, "the shutdown ran")
}
