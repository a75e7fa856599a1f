// The service that every supervisor is given. It appends the time and its pid to
// a file, and sleeps. It is in C and skips the C library's start-up, so that
// nearly all of a launch is the supervisor's work.
#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static struct timespec now;
static long long run[2]; // As ../probe/runs.go reads it.

void _start(void) {
	syscall(SYS_clock_gettime, CLOCK_BOOTTIME, &now);
	run[0] = now.tv_sec * 1000000000LL + now.tv_nsec;
	run[1] = syscall(SYS_getpid);
	long fd = syscall(SYS_openat, AT_FDCWD, "/dev/bench.runs", O_WRONLY | O_APPEND);
	syscall(SYS_write, fd, run, sizeof run);
	for (;;)
		syscall(SYS_ppoll, 0, 0, 0, 0, 0);
}
