package core

import (
	"fmt"
	"slices"

	"github.com/initkit/initkit/internal/power"
	"github.com/initkit/initkit/internal/rc"
)

// Chords returns the key chords that start services, each once.
func (m *Machine) Chords() (chords []rc.Chord) {
	for _, s := range m.services {
		if s.def.Chord != nil {
			chords = append(chords, s.def.Chord)
		}
	}
	slices.SortFunc(chords, slices.Compare)
	return slices.CompactFunc(chords, slices.Equal)
}

// ChordPressed starts a chord's services. A device with adbd allows that only while it is being debugged.
func (m *Machine) ChordPressed(chord rc.Chord) {
	by := fmt.Sprintf("the key chord %d", chord)
	if adbd := m.byName["adbd"]; adbd != nil && adbd.State != Running {
		m.Notice(LevelWarning, rc.Position{}, by+" is ignored, because service adbd is not running")
		return
	}
	for _, s := range m.services {
		if slices.Equal(s.def.Chord, chord) && m.Phase != ShuttingDown {
			m.apply(rc.Start, s, m.outsider(by))
		}
	}
}

// PowerKey is KEY_POWER.
const PowerKey rc.Keycode = 116

// PowerButtonPressed does what sys.power_button says. Only the stock rc file sets that,
// so the button stays free for Android's framework, and for a chord that uses it.
func (m *Machine) PowerButtonPressed() {
	value := m.env.Property("sys.power_button")
	inChord := slices.ContainsFunc(m.Chords(), func(chord rc.Chord) bool { return slices.Contains(chord, PowerKey) })
	if value == "" || value == "ignore" || inChord {
		return
	}
	request, err := power.Parse(value)
	if err != nil {
		m.Notice(LevelError, rc.Position{}, fmt.Sprintf("the power button is ignored: sys.power_button: %v", err))
		return
	}
	m.Shut(request, "the power button")
}
