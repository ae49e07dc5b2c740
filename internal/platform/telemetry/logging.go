// Package telemetry holds the log and the metrics. Neither contains personal data.
//
// Log lines are JSON, and carry the request and the actor of their context. Errors are safe to log because each
// adapter strips the values from its own: see postgres.Error, message.Refusal and fault.Error. The labels of
// metrics are route patterns and activity names, never IDs or anything that a caller wrote.
package telemetry

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"runtime"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
)

// NewLogger returns a logger that writes to w.
func NewLogger(w io.Writer, level slog.Level) *slog.Logger {
	return slog.New(handler{slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level})})
}

type requestIDKey struct{}

// WithRequestID returns a context whose log lines carry a request's ID.
func WithRequestID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, requestIDKey{}, id)
}

// Panic describes a recovered value without quoting it, unless the runtime wrote it.
func Panic(recovered any) string {
	if failure, ok := recovered.(runtime.Error); ok {
		return "panic: " + failure.Error()
	}
	return fmt.Sprintf("panic with a %T", recovered)
}

type handler struct{ slog.Handler }

func (h handler) Handle(ctx context.Context, record slog.Record) error {
	if id, ok := ctx.Value(requestIDKey{}).(string); ok {
		record.AddAttrs(slog.String("request_id", id))
	}
	if who := actor.From(ctx); who.OrgID != uuid.Nil {
		record.AddAttrs(slog.String("org_id", who.OrgID.String()))
		if who.ID != uuid.Nil {
			record.AddAttrs(slog.String("actor_id", who.ID.String()))
		}
	}
	return h.Handler.Handle(ctx, record)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs)}
}
func (h handler) WithGroup(name string) slog.Handler { return handler{h.Handler.WithGroup(name)} }
