package main

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/internal/lmkwire"
)

// lmk is the probe for lmkd.
//
//	lmk send 'WORD...'...  sends each packet, and waits until lmkd has acted on all
//	lmk hog MIB            fills memory, and then another MiB for each byte of input
//	lmk squeeze N          grows a hog among three others, and prints the scores as they die
func lmk(ctx context.Context, args []string) error {
	number, _ := strconv.Atoi(args[1])
	if args[0] == "hog" {
		return hog(number)
	}
	conn, err := net.Dial("unixpacket", layout.SocketDir+"/"+lmkwire.SocketName)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if args[0] == "squeeze" {
		return squeeze(ctx, conn, number)
	}
	var packets [][]byte
	for _, text := range args[1:] {
		var packet []byte
		for field := range strings.FieldsSeq(text) {
			word, err := strconv.Atoi(field)
			if err != nil {
				return err
			}
			packet = lmkwire.Append(packet, int32(word))
		}
		packets = append(packets, packet)
	}
	return tellLmkd(conn, packets)
}

// tellLmkd ends with a question, whose answer shows that the rest has been read.
func tellLmkd(conn net.Conn, packets [][]byte) error {
	for _, packet := range append(packets, lmkwire.Packet(lmkwire.GetKillCount, 0, 0)) {
		if _, err := conn.Write(packet); err != nil {
			return err
		}
	}
	_, err := conn.Read(make([]byte, 8))
	return err
}

func hog(mebibytes int) error {
	var machine unix.Sysinfo_t
	if err := unix.Sysinfo(&machine); err != nil || machine.Totalram>>20 > 512 || machine.Unit != 1 {
		return errors.Join(err, errors.New("the hog runs only in a small virtual machine"))
	}
	noise := make([]byte, os.Getpagesize()) // zram cannot shrink it.
	_, _ = rand.Read(noise)
	for step := []byte{0}; ; mebibytes = 1 {
		for range mebibytes {
			memory, err := unix.Mmap(-1, 0, 1<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
			if err != nil {
				return err
			}
			for page := range slices.Chunk(memory, len(noise)) {
				copy(page, noise)
			}
		}
		// On a busy host, an emulated machine runs on while its timer's interrupt is late.
		// So the hog waits for that timer too, and gains nothing on lmkd from the load.
		time.Sleep(2 * time.Millisecond)
		fmt.Println()
		if _, err := os.Stdin.Read(step); err != nil {
			time.Sleep(time.Hour)
		}
	}
}

type hogProcess struct {
	*exec.Cmd
	score   int32
	more    io.Writer
	replies io.Reader
}

func startHog(ctx context.Context, score int32, mebibytes int) (*hogProcess, error) {
	h := &hogProcess{Cmd: exec.CommandContext(ctx, "lmk", "hog", strconv.Itoa(mebibytes)), score: score}
	h.Stderr, h.SysProcAttr = os.Stderr, &unix.SysProcAttr{Pdeathsig: unix.SIGKILL}
	var inErr, outErr error
	h.more, inErr = h.StdinPipe()
	h.replies, outErr = h.StdoutPipe()
	if err := errors.Join(inErr, outErr, h.Start()); err != nil {
		return nil, err
	}
	_, err := h.replies.Read([]byte{0})
	return h, err
}

func (h *hogProcess) grow() bool {
	_, writeErr := h.more.Write([]byte{0})
	_, readErr := h.replies.Read([]byte{0})
	return writeErr == nil && readErr == nil
}

// squeeze grows a hog until it is killed itself. After the
// kill with the given number it rests, and so ends that shortage: no other kill may follow.
func squeeze(ctx context.Context, conn net.Conn, restAfter int) error {
	const rest = 1500 * time.Millisecond // Longer than lmkd stays alert.
	living := map[int32]*hogProcess{}
	packets := [][]byte{lmkwire.Packet(lmkwire.Subscribe, 0)}
	var grower *hogProcess
	// Neither their age nor their size gives the order.
	for _, h := range [][2]int{{500, 20}, {900, 16}, {800, 18}, {100, 0}} {
		var err error
		if grower, err = startHog(ctx, int32(h[0]), h[1]); err != nil {
			return err
		}
		living[int32(grower.Process.Pid)] = grower
		packets = append(packets, lmkwire.Packet(lmkwire.ProcPrio, int32(grower.Process.Pid), 0, grower.score))
	}
	if err := tellLmkd(conn, packets); err != nil {
		return err
	}
	killed := make(chan int32, len(living))
	go func() {
		defer close(killed)
		for notice := make([]byte, 16); ; killed <- int32(binary.BigEndian.Uint32(notice[4:])) {
			if _, err := conn.Read(notice); err != nil {
				return
			}
		}
	}()
	defer fmt.Println()
	for count := 1; grower.ProcessState == nil; count++ {
		for len(killed) == 0 && grower.grow() {
			continue
		}
		pid, told := <-killed
		if !told {
			return errors.New("the hog died, and lmkd said nothing")
		} else if living[pid] == nil {
			return fmt.Errorf("lmkd killed the bystander %d", pid)
		}
		if err := living[pid].Wait(); err == nil || err.Error() != "signal: killed" {
			return errors.Join(errors.New("the victim did not die of SIGKILL"), err)
		}
		if fmt.Print(living[pid].score, " "); count == restAfter {
			if time.Sleep(rest); len(killed) > 0 {
				return errors.New("one shortage cost a second life")
			}
		}
	}
	return nil
}
