//go:build entry

#include "go_asm.h"
#include "textflag.h"

#define SYS_openat 257
#define SYS_close 3

DATA  root<>(SB)/2, $"/\000"
GLOBL root<>(SB), RODATA, $2

// See entry.go.
TEXT initkit_entry(SB), NOSPLIT|NOFRAME, $0
again:
	LEAQ root<>(SB), SI
	XORL DX, DX
	MOVL $SYS_openat, AX
	SYSCALL
	CMPQ AX, $3
	JCS  again // Unsigned, so an error ends it too.
	MOVQ AX, DI
	MOVL $SYS_close, AX
	SYSCALL
	MOVQ $const_wantedMask, AX
	ORQ  AX, runtime·sig+20(SB)
	ORL  AX, runtime·sig+28(SB)
	JMP  _rt0_amd64_linux(SB)
