package main

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/shortage"
	"github.com/initkit/initkit/proto/sysprop"
)

// takeAllPIDs holds every pid that the kernel will give, as zombies. Meanwhile it
// keeps all daemons busy. Then it kills propd, and leaves PID 1 too few pids for
// another, for longer than that bears with a daemon that fails.
func takeAllPIDs(propd int) {
	// The script has lowered the limit of its VM. Anywhere else this must not run.
	if limit := must.Get(os.ReadFile("/proc/sys/kernel/threads-max")); must.Get(strconv.Atoi(strings.TrimSpace(string(limit)))) > 500 {
		panic("kernel.threads-max is not that of a test")
	}
	shortage.ReserveThreads(shortage.Ample)
	fill := func() (err error) {
		for err == nil {
			_, err = syscall.ForkExec("/bin/true", []string{"true"}, nil)
		}
		return err
	}
	fmt.Println("fork:", fill())

	fmt.Println(sysprop.Set(context.Background(), "ctl.start", "late"))

	// A daemon may run out of threads under this, and then has to come back.
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	var busy sync.WaitGroup
	for _, socket := range apiSockets() {
		for range 4 {
			client := healthv1.NewHealthClient(clientAs(root, socket))
			busy.Go(func() { _, _ = client.Check(ctx, &healthv1.HealthCheckRequest{}) })
		}
	}
	busy.Wait()

	_ = unix.Kill(propd, unix.SIGKILL) // It may have died already.
	for end := time.Now().Add(2 * time.Second); time.Now().Before(end); time.Sleep(time.Millisecond) {
		_ = fill() // It ends in that same error.
	}
}
