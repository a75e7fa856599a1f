//go:build entry

#include "go_asm.h"
#include "textflag.h"

#define SYS_openat 322
#define SYS_close 6

DATA  root<>(SB)/2, $"/\000"
GLOBL root<>(SB), RODATA, $2

// See entry.go.
TEXT initkit_entry(SB), NOSPLIT|NOFRAME, $0
again:
	MOVW $root<>(SB), R1
	MOVW $0, R2
	MOVW $SYS_openat, R7
	SWI  $0
	CMP  $3, R0
	BLO  again // Unsigned, so an error ends it too.
	MOVW $SYS_close, R7
	SWI  $0
	MOVW $const_wantedMask, R0
	CMP  $0, R0
	BEQ  start
	MOVW $runtime·sig(SB), R1
	MOVW R0, 16(R1)
	MOVW R0, 20(R1)
	MOVW R0, 24(R1)

start:
	B    _rt0_arm_linux(SB)
