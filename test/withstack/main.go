// Command withstack runs a command, usually "go test", beside one temporary stack that all its
// packages share.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/kith-crm/kith/internal/app/stack"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "withstack:", err)
		os.Exit(1)
	}
}

func run(command []string) error {
	if len(command) == 0 {
		return errors.New("usage: withstack COMMAND [ARGUMENT...]")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	servers, remove, err := stack.StartTemporary(ctx, stack.Options{Program: "bin/kith-stack", Log: slog.Default()})
	if err != nil {
		return err
	}
	defer remove()
	endpoints, err := json.Marshal(servers.Endpoints)
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env = append(os.Environ(), "KITH_TEST_STACK="+string(endpoints))
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
