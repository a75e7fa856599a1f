package feeder

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/watchdogd/internal/policy"
)

func upTo(limit time.Duration) func(time.Duration) time.Duration {
	return func(want time.Duration) time.Duration {
		if want > limit {
			return 0
		}
		return want
	}
}

func TestItAdaptsToWhatTheDriverGrants(t *testing.T) {
	for name, c := range map[string]struct {
		grant           func(time.Duration) time.Duration
		timeout, period time.Duration
	}{
		"all":         {nil, 20 * s, 10 * s},
		"rounds up":   {func(time.Duration) time.Duration { return 32 * s }, 32 * s, 10 * s},
		"rounds down": {func(time.Duration) time.Duration { return 8 * s }, 8 * s, s},
		"one second":  {func(time.Duration) time.Duration { return s }, s, s / 2},
		"has a limit": {upTo(15 * s), 15 * s, 5 * s},
		"is fixed":    {upTo(0), 5 * s, s},
	} {
		t.Run(name, func(t *testing.T) {
			onBoard(t, world{grant: c.grant}, func(b *board) {
				b.resets(0)
				if got := b.Status(); got.Timeout != c.timeout || b.timeout != c.timeout || b.feeds != int(time.Hour/c.period)+1 {
					t.Errorf("%d feedings, with the driver at %v: %+v", b.feeds, b.timeout, got)
				}
			})
		})
	}
}

func TestItWaitsInSilenceForADeviceThatComesAndGoes(t *testing.T) {
	onBoard(t, world{absent: true}, func(b *board) {
		for range 2 {
			asks := b.asks
			if b.resets(0); b.asks > asks+1 || b.Status().Reason != noDevice {
				t.Fatalf("asked %d times with no device: %+v", b.asks-asks, b.Status())
			}
			b.locked(func() { b.absent = false })
			if b.resets(0); !b.running {
				t.Fatal("not armed")
			}
			b.locked(func() { b.absent = true })
		}
		b.logged("the device has gone; waiting for another")
	})
}

func TestItWaitsForADeviceThatIsBusy(t *testing.T) {
	onBoard(t, world{busy: true}, func(b *board) {
		b.at(100 * s)
		b.locked(func() { b.busy = false })
		if b.at(101 * s); !b.running {
			t.Error("not armed")
		}
		b.logged("device or resource busy; waiting")
	})
}

func TestItArmsNothingWithoutASupervisord(t *testing.T) {
	onBoard(t, world{frozen: true}, func(b *board) {
		b.resets(0)
		b.logged("supervisord does not answer; waiting")
	})
}

func TestAFrozenSupervisordResets(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.at(31 * s)
		b.locked(func() { b.frozen = true })
		if b.at(46 * s); b.Status().TimeLeft != 4*s || b.note != silent {
			t.Errorf("noted %q: %+v", b.note, b.Status())
		}
		b.resets(50 * s)
		b.logged("supervisord does not answer; no more feeding, so the machine resets in 5s")
	})
}

func TestASupervisordThatIsBackWithinTheMarginDoesNot(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.locked(func() { b.frozen = true })
		b.at(20*s - time.Millisecond)
		b.locked(func() { b.frozen = false })
		if b.resets(0); b.note != "" || b.Status().Reason != "" {
			t.Errorf("noted %q: %+v", b.note, b.Status())
		}
	})
}

func TestAClientMustKeepItsDeadline(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: 5 * s, UID: 2000}))
		for when := 4 * s; when <= 100*s; when += 4 * s {
			b.at(when)
			b.must(b.KeepAlive("ui", 2000))
		}
		b.at(119 * s) // Late, but the hardware has not yet acted.
		b.must(b.KeepAlive("ui", ids.Root))
		b.at(123 * s)
		if err := b.KeepAlive("ui", ids.System); !errors.Is(err, policy.ErrDenied) {
			t.Errorf("another user: %v", err)
		}
		b.resets(139 * s)
		objection := "ui missed its deadline; no more feeding, so the machine resets in 10s"
		b.logged(objection, "feeding again", objection)
	})
}

func TestUnregisteringEndsAnObjection(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: s}))
		b.at(20*s - time.Millisecond)
		b.must(b.Unregister("ui"))
		b.resets(0)
	})
}

func TestAServiceHasADeadlineOnlyWhileItHasAProcess(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: 25 * s, Service: true}))
		b.resets(0)
		b.locked(func() { b.answer.Active = map[policy.Name]time.Duration{"ui": b.now()} })
		b.resets(time.Hour + 40*s)
	})
}

func TestDeadlinesOutliveWatchdogd(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: 30 * s}))
		b.at(15 * s)
		b.must(b.KeepAlive("ui", ids.Root))
		b.kill()
		b.at(20 * s)
		if b.start(); b.Status().Clients[0].TimeLeft != 25*s {
			t.Errorf("%+v", b.Status())
		}
		b.resets(60 * s)
	})
}

func TestRestartsOfWatchdogdDoNotPutOffAReset(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: s}))
		for when := 11 * s; when < 60*s; when += 3 * s {
			b.at(when)
			b.kill()
			b.start()
		}
		b.resets(20 * s)
	})
}

func TestAClientThatWaitedForWatchdogdIsNotPunished(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: 2 * s}))
		b.kill()
		b.at(15 * s)
		b.start()
		b.at(30 * s)
		b.must(b.Register("ui", policy.Client{Timeout: 24 * time.Hour}))
		b.resets(0)
	})
}

func TestItFeedsWhenItsStateIsDamaged(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.kill()
		b.must(os.WriteFile(b.statePath, []byte("junk"), 0o600))
		b.start()
		if b.resets(0); !strings.HasPrefix(b.log, "starting afresh") {
			t.Errorf("logged %q", b.log)
		}
	})
}

func TestDisarmingANowayoutBoardFailsAndFeedingGoesOn(t *testing.T) {
	onBoard(t, world{nowayout: true}, func(b *board) {
		if err := b.Disarm(); err == nil || err.Error() != "cannot disarm: nowayout; feeding goes on" {
			t.Errorf("got %v", err)
		}
		b.resets(0)
		b.kill()
		b.start()
		b.resets(0)
	})
}

func TestACrashNeverDisarms(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.at(5 * s)
		b.kill()
		b.resets(25 * s)
	})
}

func TestDisarmedStaysSoUntilArmed(t *testing.T) {
	onBoard(t, world{}, func(b *board) {
		b.must(b.Register("ui", policy.Client{Timeout: 15 * s}))
		b.kill()
		b.locked(func() { b.frozen = true }) // So that the successor has not opened the device.
		b.start()
		b.must(b.Disarm())
		b.locked(func() { b.frozen, b.answer.ShuttingDown = false, true })
		b.terminate()
		b.answer.ShuttingDown = false
		b.start()
		b.resets(0)
		b.must(b.Arm())
		b.resets(time.Hour + 30*s)
	})
}

func TestAHangInAnyPhaseOfShutdownResetsAndASlowOneDoesNot(t *testing.T) {
	shutDown := func(b *board) { b.locked(func() { b.answer.ShuttingDown = true }) }
	freeze := func(b *board) { b.locked(func() { b.frozen = true }) }
	late := func(b *board) { b.must(b.Register("ui", policy.Client{Timeout: s})) }
	for name, c := range map[string]struct {
		world
		story func(*board)
		reset time.Duration
	}{
		"supervisord hangs at once":      {story: func(b *board) { shutDown(b); freeze(b) }, reset: 20 * s},
		"supervisord hangs later":        {story: func(b *board) { shutDown(b); b.at(15 * s); freeze(b) }, reset: 130 * s},
		"PID 1 hangs":                    {story: func(b *board) { shutDown(b); b.at(s); b.terminate() }, reset: 121 * s},
		"stopped clients do not count":   {story: func(b *board) { late(b); shutDown(b); b.at(500 * s); b.terminate() }, reset: 620 * s},
		"nor do those that were late":    {story: func(b *board) { late(b); b.at(19 * s); shutDown(b); b.terminate() }, reset: 139 * s},
		"unless it is no shutdown":       {story: func(b *board) { late(b); b.at(19 * s); b.terminate() }, reset: 39 * s},
		"watchdogd is killed meanwhile":  {story: func(b *board) { shutDown(b); b.at(15 * s); b.kill() }, reset: 135 * s},
		"the driver has a limit":         {world{grant: upTo(77 * s)}, func(b *board) { shutDown(b); b.terminate() }, 77 * s},
		"a successor shortens it again":  {story: func(b *board) { b.terminate(); b.start(); freeze(b) }, reset: 20 * s},
		"it ends before its first round": {world{busy: true}, func(b *board) { b.busy = false; shutDown(b); b.terminate() }, 120 * s},
	} {
		t.Run(name, func(t *testing.T) {
			onBoard(t, c.world, func(b *board) {
				c.story(b)
				b.resets(c.reset)
			})
		})
	}
}
