#include "go_asm.h"
#include "textflag.h"

#define SYS_exit 93

// The child shares the parent's stack, so it must not write to it.
TEXT ·cloneAndRun(SB), NOSPLIT, $0-32
	CALL runtime·entersyscall(SB)
	MOV  fork+0(FP), A7
	MOV  call_args+0(A7), A0
	MOV  call_args+8(A7), A1
	MOV  call_args+16(A7), A2
	MOV  ZERO, A3
	MOV  ZERO, A4
	MOV  calls+8(FP), S2
	MOV  failed+16(FP), S3
	MOV  call_trap(A7), A7
	ECALL
	BEQZ A0, child
	MOV  A0, ret+24(FP)
	CALL runtime·exitsyscall(SB)
	RET

positive:
	MOV call_skip(S2), A1
	ADD A1, S2

next:
	ADD $call__size, S2

child:
	MOV  call_trap(S2), A7
	MOV  call_args+0(S2), A0
	MOV  call_args+8(S2), A1
	MOV  call_args+16(S2), A2
	MOV  call_args+24(S2), A3
	MOV  call_args+32(S2), A4
	ECALL
	MOV  call_result(S2), A1
	MOV  A0, (A1)
	BEQZ A0, next
	BGTZ A0, positive
	MOV  call_optional(S2), A1
	BNEZ A1, next
	NEG  A0, A0
	MOV  S2, failure_call(S3)
	MOV  A0, failure_errno(S3)

exit:
	MOV $127, A0
	MOV $SYS_exit, A7
	ECALL
	JMP exit
