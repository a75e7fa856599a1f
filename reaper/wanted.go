//go:build entry && !go1.27

package reaper

// wantedMask is what the entry puts in each word of the runtime's sig.wanted, which
// follows a pointer-sized note and three words. TestInitOutlivesSignalsFromItsFirstInstruction
// shows whether that holds for a release of Go, and the build tags admit only those.
const wantedMask = -1
