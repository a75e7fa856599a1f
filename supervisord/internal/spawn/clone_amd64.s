#include "go_asm.h"
#include "textflag.h"

#define SYS_exit 60

// The child shares the parent's stack, so it must not write to it.
TEXT ·cloneAndRun(SB), NOSPLIT, $0-32
	CALL runtime·entersyscall(SB)
	MOVQ fork+0(FP), AX
	MOVQ call_args+0(AX), DI
	MOVQ call_args+8(AX), SI
	MOVQ call_args+16(AX), DX
	MOVQ $0, R10
	MOVQ $0, R8
	MOVQ calls+8(FP), R12
	MOVQ failed+16(FP), R13
	MOVQ call_trap(AX), AX
	SYSCALL
	CMPQ AX, $0
	JEQ  child
	MOVQ AX, ret+24(FP)
	CALL runtime·exitsyscall(SB)
	RET

positive:
	ADDQ call_skip(R12), R12

next:
	ADDQ $call__size, R12

child:
	MOVQ call_trap(R12), AX
	MOVQ call_args+0(R12), DI
	MOVQ call_args+8(R12), SI
	MOVQ call_args+16(R12), DX
	MOVQ call_args+24(R12), R10
	MOVQ call_args+32(R12), R8
	SYSCALL
	MOVQ call_result(R12), DI
	MOVQ AX, (DI)
	CMPQ AX, $0
	JEQ  next
	JGT  positive
	CMPQ call_optional(R12), $0
	JNE  next
	NEGQ AX
	MOVQ R12, failure_call(R13)
	MOVQ AX, failure_errno(R13)

exit:
	MOVQ $127, DI
	MOVQ $SYS_exit, AX
	SYSCALL
	JMP  exit
