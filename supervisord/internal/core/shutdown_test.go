package core

import (
	"testing"
	"time"
)

func TestShutdownOrder(t *testing.T) {
	w := boot(t, `
		service first /a
		service keeper /k
		    shutdown critical
		service second /b
		    onrestart rm never
		service dormant /d
		    disabled
		    shutdown critical
		service crashed /c
		on late-init
		    class_start default
		    wait_for_prop never 1
		    rm never
		on property:x=1
		    rm never
		on shutdown
		    setprop x 1
		    rm farewell`)
	w.exit("crashed", 1)
	w.log = nil
	w.set("sys.powerctl", "reboot,recovery")
	w.saw("farewell", "launch /d", "SIGTERM second", "SIGTERM first", "SIGTERM dormant", "SIGTERM keeper", "power reboot,recovery failed=false")
	w.has("init.svc.crashed", "stopped")
	if _, timer := w.Deadline(); timer {
		t.Error("a timer is left")
	}
}

func TestShutdownEndsByItsDeadline(t *testing.T) {
	w := boot(t, `
		service deaf /deaf
		service stuck /stuck
		on late-init
		    class_start default
		on shutdown
		    wait_for_prop never 1`, "ro.build.shutdown_timeout=10")
	w.log = nil
	w.set("sys.powerctl", "shutdown")
	if w.set("ctl.start", "deaf") == nil || w.Trigger("x", "a test") == nil || w.set("ctl.stop", "deaf") != nil {
		t.Error("during a shutdown, start and trigger must fail, and stop succeed")
	}
	w.set("sys.powerctl", "reboot")
	w.pass(9 * time.Second)
	w.saw()
	w.pass(time.Second)
	w.saw("SIGTERM stuck", "SIGTERM deaf")
	w.pass(5 * time.Second)
	w.saw("SIGKILL stuck", "SIGKILL deaf")
	w.printed("still running after SIGTERM, and now killed: stuck, deaf")
	w.pass(7 * time.Second)
	w.saw("SIGKILL stuck", "power shutdown failed=false")
	w.printed("still there after SIGKILL: stuck")
}
