// Package lmkwire is what both ends need of Android's protocol for lmkd: the
// socket, the commands, and packets of big-endian 32-bit words.
package lmkwire

import "encoding/binary"

// SocketName is the name of the seqpacket socket in the socket folder.
const SocketName = "lmkd"

// Command is the first word of a packet.
type Command int32

// The commands. ProcKill and StatKill are sent by lmkd alone.
const (
	Target Command = iota
	ProcPrio
	ProcRemove
	ProcPurge
	GetKillCount
	Subscribe
	ProcKill
	UpdateProps
	StatKill
	StartMonitoring
	BootCompleted
	ProcsPrio
)

// The types of process in a registration.
const (
	TypeApp     = 0
	TypeService = 1
)

// Packet encodes a command and the words that follow it.
func Packet(command Command, words ...int32) []byte {
	return Append(Append(nil, int32(command)), words...)
}

// Append adds words to a packet.
func Append(packet []byte, words ...int32) []byte {
	for _, word := range words {
		packet = binary.BigEndian.AppendUint32(packet, uint32(word))
	}
	return packet
}
