package core

import (
	"testing"
	"time"

	"github.com/initkit/initkit/internal/rc"
)

const startAll = "\non late-init\n class_start default\n"

func (w *world) says(name rc.ServiceName, message string) {
	w.t.Helper()
	w.Notified(w.pidOf(name), message)
	w.settle()
}

func TestOrderIsByReadinessAndTheRestStartTogether(t *testing.T) {
	w := boot(t, `
		service web /web
		    after db cache
		service db /db
		    ready notify
		service cache /cache
		    ready notify
		service free /free`+startAll)
	w.saw("launch /db", "launch /cache", "launch /free")
	w.says("db", "READY=1")
	w.has("init.svc.web", "waiting")
	w.exit("cache", 1) // "after" waits for an attempt, and not for success.
	w.saw("launch /web")
}

func TestARequirementIsAwaitedThroughItsCrashes(t *testing.T) {
	w := boot(t, "service web /web\n requires db\nservice db /db\n disabled\n ready notify\n restart_backoff 1 8"+startAll)
	w.exit("db", 1)
	w.pass(time.Second)
	w.says("db", "READY=1")
	w.saw("launch /db", "launch /db", "launch /web")
	w.exit("db", 1)
	w.has("init.svc.web", "running")
	w.set("ctl.stop", "db")
	w.saw("SIGKILL web")
	w.has("init.svc.web", "stopped")
}

func TestAFailedRequirementRefusesTheStart(t *testing.T) {
	w := boot(t, "service web /web\n requires db\nservice db /missing")
	const want = "service web cannot start: it requires db (cannot start: no /missing; disabled)"
	w.set("ctl.start", "web")
	w.printed("it requires db (cannot start: no /missing; disabled)")
	if info, _ := w.Service("web"); "service web "+info.Reason != want || info.State != Stopped {
		t.Errorf("it is %s: %s", info.State, info.Reason)
	}
}

func TestACycleNamesItsMembers(t *testing.T) {
	w := boot(t, "service a /a\n after b\nservice b /b\n requires c\nservice c /c\n after a\nservice d /d\n after a"+startAll)
	w.printed("service b: cannot start: it waits for itself, in the cycle b -> c -> a -> b")
	w.saw("launch /d")
}

func TestALaggardDoesNotCostWhatItNeedsItsSIGTERM(t *testing.T) {
	w := boot(t, `
		service db /db
		service web /deaf
		    after db
		service journal /journal
		service logger /logger
		    shutdown critical
		    requires journal`+startAll)
	w.log = nil
	w.set("sys.powerctl", "shutdown")
	w.saw("SIGTERM web")
	w.pass(time.Minute)
	w.saw("SIGKILL web", "SIGTERM db", "SIGTERM logger", "SIGTERM journal", "power shutdown failed=false")
}

func TestEachInAChainGetsItsOwnTimeAtShutdown(t *testing.T) {
	const chain = "service web /deaf\n requires app\nservice app /deaf\n requires db\nservice db /stuck\n stop_signal INT 30" + startAll
	w := boot(t, chain)
	w.log = nil
	w.set("sys.powerctl", "shutdown")
	w.pass(36*time.Second - 1)
	w.saw("SIGTERM web", "SIGKILL web", "SIGTERM app", "SIGKILL app", "SIGINT db")
	w.printed("service app did not stop in time")

	w = boot(t, chain)
	w.log = nil
	w.set("sys.powerctl", "shutdown,thermal")
	w.saw("SIGTERM web", "SIGTERM app", "SIGINT db")
}

func TestAReloadIsNoFailureAndUndoesNoStop(t *testing.T) {
	w := boot(t, "service guard /guard\n reboot_on_failure reboot\nservice web /web\n requires db\nservice db /db"+startAll)
	w.set("ctl.stop", "db")
	w.log = nil
	w.reload("service guard /guard 2\n reboot_on_failure reboot\nservice web /web 2\n requires db\nservice db /db" + startAll)
	w.settle()
	w.pass(0)
	w.saw("SIGKILL guard", "launch /guard 2")
}

func TestAServiceThatIsBeingRemovedMeetsNoNeed(t *testing.T) {
	w := boot(t, "service db /db"+startAll)
	w.log = nil
	w.reload("service web /web\n requires db" + startAll)
	w.settle()
	w.pass(time.Minute)
	w.saw("SIGKILL db")
}

func TestOnDemandListensAgainAfterAnyEnd(t *testing.T) {
	w := boot(t, "service s /s\n listen stream s\n on_demand\n oneshot\n requires prepare\nservice prepare /prepare\n disabled\n oneshot"+startAll)
	for _, code := range []int32{1, 0} {
		w.has("init.svc.s", "listening")
		w.Demand("s")
		w.settle()
		w.exit("prepare", code)
		w.pass(5 * time.Second)
	}
	w.exit("s", 0)
	w.pass(0)
	w.has("init.svc.s", "listening")
}

func TestBackoffDoublesAndASteadyRunEndsIt(t *testing.T) {
	w := boot(t, "service s /s\n restart_backoff 1 4"+startAll)
	for i, seconds := range []int{1, 2, 4, 4, 1} {
		if i == 4 {
			w.pass(steadyRun)
		}
		w.exit("s", 1)
		w.pass(time.Duration(seconds)*time.Second - 1)
		w.has("init.svc.s", "restarting")
		w.pass(1)
		w.has("init.svc.s", "running")
	}
}

func TestTheWatchdogRunsFromReadinessAndIsFed(t *testing.T) {
	w := boot(t, "service s /s\n ready notify timeout=20\n watchdog 5"+startAll)
	w.pass(19 * time.Second)
	w.says("s", "EXTEND_TIMEOUT_USEC=30000000")
	w.pass(29 * time.Second)
	w.says("s", "READY=1")
	for range 3 {
		w.pass(4 * time.Second)
		w.says("s", "WATCHDOG=1")
	}
	w.saw("launch /s")
	w.pass(5 * time.Second)
	w.saw("SIGKILL s", "launch /s")
}

func TestOnlyFailuresInARowFailAHealthCheck(t *testing.T) {
	w := boot(t, "service s /s\n health_check interval=10 timeout=1 failures=2 /check"+startAll)
	for _, code := range []int32{1, 0, 1} {
		w.pass(10 * time.Second)
		w.exit("check s", code)
	}
	w.log = nil
	w.pass(11 * time.Second)
	w.saw("launch /check", "SIGKILL check s", "SIGKILL s", "launch /s")
}

func TestAServiceThatIgnoresItsClientDoesNotSpin(t *testing.T) {
	w := boot(t, "service s /s\n listen stream s\n on_demand"+startAll)
	w.Demand("s")
	w.settle()
	w.exit("s", 0)
	w.Demand("s")
	w.saw("listen s", "launch /s")
	w.pass(demandPeriod)
	w.has("init.svc.s", "listening")
}
