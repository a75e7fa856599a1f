#include "go_asm.h"
#include "textflag.h"

#define SYS_exit 93

// The child shares the parent's stack, so it must not write to it.
TEXT ·cloneAndRun(SB), NOSPLIT, $0-32
	BL   runtime·entersyscall(SB)
	MOVD fork+0(FP), R8
	MOVD call_args+0(R8), R0
	MOVD call_args+8(R8), R1
	MOVD call_args+16(R8), R2
	MOVD $0, R3
	MOVD $0, R4
	MOVD calls+8(FP), R19
	MOVD failed+16(FP), R20
	MOVD call_trap(R8), R8
	SVC
	CBZ  R0, child
	MOVD R0, ret+24(FP)
	BL   runtime·exitsyscall(SB)
	RET

positive:
	MOVD call_skip(R19), R1
	ADD  R1, R19

next:
	ADD $call__size, R19

child:
	MOVD call_trap(R19), R8
	MOVD call_args+0(R19), R0
	MOVD call_args+8(R19), R1
	MOVD call_args+16(R19), R2
	MOVD call_args+24(R19), R3
	MOVD call_args+32(R19), R4
	SVC
	MOVD call_result(R19), R1
	MOVD R0, (R1)
	CMP  $0, R0
	BEQ  next
	BGT  positive
	MOVD call_optional(R19), R1
	CBNZ R1, next
	NEG  R0, R0
	MOVD R19, failure_call(R20)
	MOVD R0, failure_errno(R20)

exit:
	MOVD $127, R0
	MOVD $SYS_exit, R8
	SVC
	B    exit
