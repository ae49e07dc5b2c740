package telemetry

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

// LevelNotice is for good news that a person at a terminal is waiting for.
const LevelNotice = slog.LevelInfo + 2

// repeatAfter is how long the console keeps quiet about a message that it has shown.
const repeatAfter = time.Minute

// NewConsoleLogger returns a logger that writes JSON lines to file, and tells a person of notices and problems.
func NewConsoleLogger(person, file io.Writer, level slog.Level) *slog.Logger {
	return slog.New(slog.NewMultiHandler(
		NewLogger(file, level).Handler(), &console{out: person, shown: map[string]time.Time{}}))
}

// console writes a plain line for each record. IDs, and the attributes that a logger carries, are left to the file.
type console struct {
	mu    sync.Mutex
	out   io.Writer
	shown map[string]time.Time
}

func (*console) Enabled(_ context.Context, level slog.Level) bool { return level >= LevelNotice }

func (c *console) WithAttrs([]slog.Attr) slog.Handler { return c }

func (c *console) WithGroup(string) slog.Handler { return c }

func (c *console) Handle(_ context.Context, record slog.Record) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.shown, func(_ string, at time.Time) bool { return record.Time.Sub(at) >= repeatAfter })
	if _, shown := c.shown[record.Message]; shown {
		return nil
	}
	c.shown[record.Message] = record.Time

	line := record.Time.Format(time.TimeOnly) + "  "
	switch {
	case record.Level >= slog.LevelError:
		line += "Error: "
	case record.Level >= slog.LevelWarn:
		line += "Warning: "
	}
	line += record.Message
	record.Attrs(func(a slog.Attr) bool {
		if slices.Contains([]string{"error", "server", "domain", "file", "log", "route"}, strings.ToLower(a.Key)) {
			line += "\n          " + strings.ToLower(a.Key) + ": " + strings.Join(strings.Fields(a.Value.String()), " ")
		}
		return true
	})
	_, err := io.WriteString(c.out, line+"\n")
	return err
}
