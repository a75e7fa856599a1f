package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
)

// serve answers each client of the socket that it was handed with its pid, and exits after a count of them.
func serve(args []string) error {
	listener, err := net.FileListener(os.NewFile(3, "socket"))
	if err != nil {
		return err
	}
	count, _ := strconv.Atoi(strings.Join(args, ""))
	for served := 0; count == 0 || served < count; served++ {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintln(conn, os.Getpid())
		_ = conn.Close()
	}
	return nil
}

// ask sends the lines as one message. With none, it prints what it is sent.
func ask(network, address string, lines []string) error {
	conn, err := net.Dial(network, address)
	if err != nil {
		return err
	}
	defer conn.Close()
	if len(lines) == 1 && strings.HasPrefix(lines[0], "@") {
		data, err := os.ReadFile(lines[0][1:])
		if err != nil {
			return err
		}
		lines[0] = string(data)
	}
	if len(lines) > 0 {
		_, err = io.WriteString(conn, strings.Join(lines, "\n"))
	} else {
		_, err = io.Copy(os.Stdout, conn)
	}
	return err
}
