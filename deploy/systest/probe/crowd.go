package main

import (
	"errors"
	"fmt"
	"strconv"

	"golang.org/x/sys/unix"
)

func connect(path string) (int, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err == nil {
		err = unix.Connect(fd, &unix.SockaddrUnix{Name: path})
	}
	return fd, err
}

// crowd connects as one user after another, as often as each count says, and
// prints how many connections the server has kept.
func crowd(path string, counts []string) error {
	var held []unix.PollFd
	for user, text := range counts {
		count, err := strconv.Atoi(text)
		if err := errors.Join(err, unix.Setreuid(-1, 0), unix.Setreuid(-1, 20000+user)); err != nil {
			return err
		}
		for range count {
			fd, err := connect(path)
			if err != nil {
				return err
			}
			held = append(held, unix.PollFd{Fd: int32(fd), Events: unix.POLLRDHUP})
		}
	}
	// Connections are judged in order, so an answer to root comes after all the others' fates.
	if err := unix.Setreuid(-1, 0); err != nil {
		return err
	}
	last, err := connect(path)
	if err != nil {
		return err
	}
	_, writeErr := unix.Write(last, []byte("junk"))
	_, readErr := unix.Read(last, make([]byte, 1))
	closed, pollErr := unix.Poll(held, 0)
	for errors.Is(pollErr, unix.EINTR) {
		closed, pollErr = unix.Poll(held, 0)
	}
	fmt.Println(len(held) - closed)
	return errors.Join(writeErr, readErr, pollErr)
}
