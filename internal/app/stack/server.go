package stack

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// stopTimeout is how long a server gets to stop before it is killed.
const stopTimeout = 30 * time.Second

// Server is one kith-stack process, kept running between Start and Stop.
type Server struct {
	name, program string
	settings      *Settings
	log           *slog.Logger

	pid     atomic.Int64
	cancel  context.CancelFunc
	stopped chan struct{}
}

// Start returns once the server answers. The context bounds the start only.
func (s *Server) Start(ctx context.Context) error {
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	abandon := context.AfterFunc(ctx, cancel)
	cmd, err := s.launch(life)
	abandon()
	if err != nil {
		cancel()
		return err
	}
	s.cancel, s.stopped = cancel, make(chan struct{})
	go s.supervise(life, cmd)
	return nil
}

// Stop stops the server, if it runs, and waits for it.
func (s *Server) Stop() {
	if s.cancel != nil {
		s.cancel()
		<-s.stopped
	}
}

// Kill ends the process as a crash would. It is then restarted.
func (s *Server) Kill() error { return syscall.Kill(int(s.pid.Load()), syscall.SIGKILL) }

func (s *Server) supervise(ctx context.Context, cmd *exec.Cmd) {
	defer close(s.stopped)
	var err error
	for {
		if cmd != nil {
			err = cmd.Wait()
		}
		if ctx.Err() != nil {
			return
		}
		s.log.ErrorContext(ctx, "a server stopped and is being restarted", "server", s.name, "error", err, "log",
			s.logPath())
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
		cmd, err = s.launch(ctx)
	}
}

func (s *Server) logPath() string { return filepath.Join(s.settings.Dir, "logs", s.name+".log") }

func (s *Server) launch(ctx context.Context) (*exec.Cmd, error) {
	logFile, err := os.OpenFile(s.logPath(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer logFile.Close()

	cmd := exec.CommandContext(ctx, s.program, s.name)
	cmd.Stderr = logFile
	// In a group of its own a server does not see the terminal's Ctrl-C, and so outlives the requests that drain.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	cmd.Cancel, cmd.WaitDelay = input.Close, stopTimeout
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("start kith-stack %s: %w", s.name, err)
	}
	s.pid.Store(int64(cmd.Process.Pid))
	if json.NewEncoder(input).Encode(s.settings) == nil && awaitReady(output) {
		return cmd, nil
	}
	_ = cmd.Wait()
	return nil, fmt.Errorf("%s did not start; %s ends with:\n%s", s.name, s.logPath(), s.logTail())
}

func awaitReady(output io.Reader) bool {
	lines := bufio.NewScanner(output)
	for lines.Scan() {
		if lines.Text() == "ready" {
			return true
		}
	}
	return false
}

func (s *Server) logTail() string {
	content, _ := os.ReadFile(s.logPath())
	lines := strings.Split(strings.TrimSpace(string(content)), "\n")
	return strings.Join(lines[max(0, len(lines)-5):], "\n")
}
