//go:build entry && go1.27

package reaper

// wantedMask leaves alone a runtime whose layout has not been checked.
const wantedMask = 0
