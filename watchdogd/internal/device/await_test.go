package device

import (
	"context"
	"os"
	"path/filepath"
	"testing"
)

func TestAwaitSeesANodeHoweverItIsMade(t *testing.T) {
	for name, create := range map[string]func(other, node string) error{"link": os.Link, "symlink": os.Symlink, "rename": os.Rename} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			other, node := filepath.Join(dir, "watchdog0"), filepath.Join(dir, "watchdog")
			done := make(chan error)
			go func() {
				err := Await(t.Context(), node)
				if err == nil {
					_, err = os.Stat(node)
				}
				done <- err
			}()
			if err := os.WriteFile(other, nil, 0o600); err != nil {
				t.Fatal(err)
			}
			if err := create(other, node); err != nil {
				t.Fatal(err)
			}
			if err := <-done; err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAwaitEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if Await(ctx, filepath.Join(t.TempDir(), "watchdog")) == nil {
		t.Error("it found a node that is not there")
	}
}
