package core

import (
	"fmt"
	"slices"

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
