//go:build entry

#include "go_asm.h"
#include "textflag.h"

#define SYS_openat 56
#define SYS_close 57

DATA  root<>(SB)/2, $"/\000"
GLOBL root<>(SB), RODATA, $2

// See entry.go.
TEXT initkit_entry(SB), NOSPLIT|NOFRAME, $0
again:
	MOVD $root<>(SB), R1
	MOVD $0, R2
	MOVD $SYS_openat, R8
	SVC
	CMP  $3, R0
	BLO  again // Unsigned, so an error ends it too.
	MOVD $SYS_close, R8
	SVC
	MOVD $const_wantedMask, R0
	CBZ  R0, start
	MOVD $runtime·sig(SB), R1
	MOVW R0, 20(R1)
	MOVW R0, 24(R1)
	MOVW R0, 28(R1)

start:
	B    _rt0_arm64_linux(SB)
