package kithtest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Process is bin/kith, running.
type Process struct {
	// Output is what it has written, on either stream.
	Output *Buffer

	cmd  *exec.Cmd
	done chan struct{}
}

// Run starts bin/kith with arguments and KITH_* settings, and ends it with the test.
func Run(t testing.TB, settings []string, args ...string) *Process {
	t.Helper()
	return run(t, new(Buffer), settings, args)
}

func run(t testing.TB, output *Buffer, settings, args []string) *Process {
	t.Helper()
	require.NoError(t, programs())
	p := &Process{Output: output, done: make(chan struct{})}
	p.cmd = exec.CommandContext(context.Background(), filepath.Join(Root(), "bin", "kith"), args...)
	p.cmd.Env = append(slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "KITH_") && !strings.HasPrefix(setting, "KITH_POSTGRES_BIN=")
	}), settings...)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = t.TempDir(), output, output
	require.NoError(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.done)
	}()
	t.Cleanup(func() { p.Stop() })
	return p
}

// Spawn starts "kith api" or "kith worker" on an installation, and waits until it is ready. The API
// listens at the installation's URL unless settings give another KITH_LISTEN.
func (k *Kith) Spawn(t testing.TB, role string, settings ...string) *Process {
	t.Helper()
	_ = k.listener.Close() // it only held the port
	ready := map[string]string{"api": "the API is listening", "worker": "the worker is running"}[role]
	before := strings.Count(k.Logs.String(), ready)
	p := run(t, k.Logs, slices.Concat(k.Environment, []string{"KITH_LISTEN=" + k.listener.Addr().String()}, settings),
		[]string{role})
	p.AwaitOutput(t, ready, before+1)
	return p
}

// AwaitOutput waits until a text has appeared a number of times.
func (p *Process) AwaitOutput(t testing.TB, text string, times int) {
	t.Helper()
	defer func() {
		if output := p.Output.String(); t.Failed() {
			t.Logf("the output ends with:\n%s", output[max(0, len(output)-4000):])
		}
	}()
	Eventually(t, text, func() bool {
		ended := p.ended()
		found := strings.Count(p.Output.String(), text) >= times
		require.False(t, ended && !found, "the process ended:\n%s", p.Output)
		return found
	})
}

func (p *Process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait returns the process's exit code, killing it if it does not end.
func (p *Process) Wait() int {
	select {
	case <-p.done:
	case <-timeout():
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and returns the exit code.
func (p *Process) Stop() int {
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the process as a crash would.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Done is closed when the process has ended. Unlike Wait it has no time limit.
func (p *Process) Done() <-chan struct{} { return p.done }
