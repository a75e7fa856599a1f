package rc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/sockets"
)

// FirstListenFD is the descriptor of the first socket in LISTEN_FDS.
const FirstListenFD = 3

// parseSeconds takes fractions too.
func parseSeconds(word string, least time.Duration) (time.Duration, error) {
	seconds, err := strconv.ParseFloat(word, 64)
	if inRange := seconds >= least.Seconds() && seconds <= maxWait.Seconds(); err != nil || !inRange {
		return 0, fmt.Errorf("%q is not a number of seconds from %g to a year", word, least.Seconds())
	}
	return time.Duration(math.Round(seconds * float64(time.Second))), nil
}

// shortest keeps a timer that repeats from becoming a busy loop.
const shortest = 10 * time.Millisecond

func addAfter(p *parser, args []string) error { return addNames(&p.service.After, args) }

func addRequires(p *parser, args []string) error { return addNames(&p.service.Requires, args) }

func addNames(list *[]ServiceName, args []string) error {
	for _, name := range args {
		if err := checkServiceName(name); err != nil {
			return err
		}
	}
	for _, name := range args {
		*list = append(*list, ServiceName(name))
	}
	return nil
}

func setReady(p *parser, args []string) (err error) {
	var fd int64
	timeout := time.Minute
	if text, ok := strings.CutPrefix(args[0], "fd="); ok {
		fd, err = parseNumber(text, FirstListenFD, 1023)
	} else if args[0] != "notify" {
		err = fmt.Errorf("%q is not notify or fd=NUMBER", args[0])
	}
	if len(args) == 2 && err == nil {
		text, ok := strings.CutPrefix(args[1], "timeout=")
		if timeout, err = parseSeconds(text, 0); !ok {
			err = fmt.Errorf("%q is not timeout=SECONDS", args[1])
		}
	}
	if s := p.service; err == nil {
		s.AnnouncesReady, s.ReadyFD, s.ReadyTimeout, s.Notify = true, int(fd), timeout, fd == 0 || s.Watchdog > 0
	}
	return err
}

func setWatchdog(p *parser, args []string) error {
	period, err := parseSeconds(args[0], shortest)
	if err == nil {
		p.service.Watchdog, p.service.Notify = period, true
	}
	return err
}

func setTimeout(p *parser, args []string) error {
	seconds, err := parseNumber(args[0], 1, math.MaxInt32)
	if err == nil {
		p.service.Timeout = time.Duration(seconds) * time.Second
	}
	return err
}

func setHealthCheck(p *parser, args []string) (err error) {
	check := &HealthCheck{Interval: 10 * time.Second, Timeout: 5 * time.Second, Failures: 3}
	for ; len(args) > 0 && err == nil && !strings.HasPrefix(args[0], "/"); args = args[1:] {
		switch key, value, _ := strings.Cut(args[0], "="); key {
		case "interval":
			check.Interval, err = parseSeconds(value, shortest)
		case "timeout":
			check.Timeout, err = parseSeconds(value, shortest)
		case "failures":
			var n int64
			n, err = parseNumber(value, 1, 1000)
			check.Failures = int(n)
		case "--":
		default:
			err = fmt.Errorf("%q is not interval=SECONDS, timeout=SECONDS, failures=COUNT or a program's whole path", args[0])
		}
	}
	if check.Command = args; err == nil && len(args) == 0 {
		err = errors.New("the program is missing")
	}
	if err == nil {
		p.service.HealthCheck = check
	}
	return err
}

func setBackoff(p *parser, args []string) error {
	first, err := parseSeconds(args[0], shortest)
	most, mostErr := parseSeconds(args[1], first)
	if err = cmp.Or(err, mostErr); err == nil {
		p.service.Backoff = &Backoff{first, most}
	}
	return err
}

func setStopSignal(p *parser, args []string) (err error) {
	stop := &StopSignal{unix.SignalNum("SIG" + strings.TrimPrefix(args[0], "SIG")), 5 * time.Second}
	if stop.Signal == 0 {
		return fmt.Errorf("%q is not a signal's name, such as TERM", args[0])
	}
	if len(args) == 2 {
		stop.Timeout, err = parseSeconds(args[1], shortest)
	}
	if err == nil {
		p.service.Stop = stop
	}
	return err
}

func setRebootOnFailure(p *parser, args []string) (err error) {
	if p.service.RebootOnFailure != "" {
		return errorf(CodeDuplicate, "the service already has %s", p.service.RebootOnFailure)
	}
	p.service.RebootOnFailure, err = power.Parse(args[0])
	return err
}

// complete settles what depends on more than one of a service's lines.
func (p *parser) complete(s *Service) {
	p.at = s.Position
	if s.OnDemand && len(s.Sockets)+len(s.Listeners) == 0 {
		s.OnDemand = false
		p.report(errors.New(`on_demand needs a "listen" or a "socket"`), "; it is left out")
	}
	for i := range s.Sockets {
		if socket := &s.Sockets[i]; s.OnDemand {
			socket.Keep, socket.Listen = true, socket.Type != sockets.Datagram
		}
	}
	if free := FirstListenFD + len(s.Listeners); s.ReadyFD != 0 && s.ReadyFD < free {
		s.Fault = cmp.Or(s.Fault, fmt.Sprintf(`ready fd=%d is taken by a "listen"; use %d`, s.ReadyFD, free))
		p.report(errors.New(s.Fault), fmt.Sprintf("; service %s will not start", s.Name))
	}
}
