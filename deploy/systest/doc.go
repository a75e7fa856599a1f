// Package systest holds the tests of the whole system: the real binaries, as a
// process tree in the sandbox, driven by the real tools.
package systest
