package live

import (
	"fmt"

	"github.com/initkit/initkit/internal/container"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/supervisord/internal/core"
	"github.com/initkit/initkit/supervisord/internal/keychord"
)

const inputDir = "/dev/input"

// watchKeys follows the chords of the configuration in force.
func (l *Loop) watchKeys() {
	chords := l.machine.Chords()
	if l.keys.Watches(chords) {
		return
	}
	l.keys.Close()
	l.keys = nil
	if err := container.Check(container.Input, l.env.Property); err != nil {
		l.machine.Notice(core.LevelInfo, rc.Position{}, fmt.Sprintf("key chords do not read %s: %v", inputDir, err))
		return
	}
	var err error
	l.keys, err = keychord.Watch(inputDir, chords, func(press keychord.Press) {
		l.inbox <- func() { l.machine.ChordPressed(press.Chord) }
	})
	if err != nil {
		l.machine.Notice(core.LevelError, rc.Position{}, fmt.Sprintf("key chords do not work: %v", err))
	}
}

// watchPowerButton follows a machine's power button, for as long as the process lives.
func (l *Loop) watchPowerButton() {
	if proc.Contained("") {
		return
	}
	_, err := keychord.Watch(inputDir, []rc.Chord{{core.PowerKey}}, func(press keychord.Press) {
		if !press.Earlier { // The press that turned the machine on may not have ended.
			l.inbox <- l.machine.PowerButtonPressed
		}
	})
	if err != nil {
		l.machine.Notice(core.LevelError, rc.Position{}, fmt.Sprintf("the power button does not work: %v", err))
	}
}
