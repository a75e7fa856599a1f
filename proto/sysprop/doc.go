// Package sysprop reads, waits on and sets Android system properties, on a
// device that runs initkit or Android itself.
//
// Reading goes through shared memory, so it needs no daemon and works while
// propd restarts: [Open] the area once and keep the [Reader]. Setting goes
// through propd's socket: see [Set].
//
// The package links neither gRPC nor protobuf. For every change in order, or
// for where a value came from, use the gRPC API instead.
package sysprop
