#include "go_asm.h"
#include "textflag.h"

#define SYS_exit 1

// The child shares the parent's stack, so it must not write to it.
TEXT ·cloneAndRun(SB), NOSPLIT, $0-16
	BL   runtime·entersyscall(SB)
	MOVW fork+0(FP), R7
	MOVW call_args+0(R7), R0
	MOVW call_args+4(R7), R1
	MOVW call_args+8(R7), R2
	MOVW $0, R3
	MOVW $0, R4
	MOVW calls+4(FP), R6
	MOVW failed+8(FP), R8
	MOVW call_trap(R7), R7
	SWI  $0
	CMP  $0, R0
	BEQ  child
	MOVW R0, ret+12(FP)
	BL   runtime·exitsyscall(SB)
	RET

positive:
	MOVW call_skip(R6), R1
	ADD  R1, R6

next:
	ADD $call__size, R6

child:
	MOVW call_trap(R6), R7
	MOVW call_args+0(R6), R0
	MOVW call_args+4(R6), R1
	MOVW call_args+8(R6), R2
	MOVW call_args+12(R6), R3
	MOVW call_args+16(R6), R4
	SWI  $0
	MOVW call_result(R6), R1
	MOVW R0, (R1)
	CMP  $0, R0
	BEQ  next
	BGT  positive
	MOVW call_optional(R6), R1
	CMP  $0, R1
	BNE  next
	RSB  $0, R0, R0
	MOVW R6, failure_call(R8)
	MOVW R0, failure_errno(R8)

exit:
	MOVW $127, R0
	MOVW $SYS_exit, R7
	SWI  $0
	B    exit
