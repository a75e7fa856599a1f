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
	MOV  $root<>(SB), A1
	MOV  $0, A2
	MOV  $SYS_openat, A7
	ECALL
	MOV  $3, T0
	BLTU A0, T0, again // Unsigned, so an error ends it too.
	MOV  $SYS_close, A7
	ECALL
	MOV  $const_wantedMask, T0
	BEQZ T0, start
	MOV  $runtime·sig(SB), T1
	MOVW T0, 20(T1)
	MOVW T0, 24(T1)
	MOVW T0, 28(T1)

start:
	JMP  _rt0_riscv64_linux(SB)
