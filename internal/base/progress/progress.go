// Package progress lets long work say that it is getting on, without knowing who listens.
package progress

import (
	"context"
	"io"
	"sync/atomic"
)

// A Meter counts what long work has done, in whatever unit suits it: rows, batches or bytes.
type Meter struct {
	begun atomic.Bool
	done  atomic.Int64
}

type key struct{}

// With returns a context whose work reports to m.
func With(ctx context.Context, m *Meter) context.Context { return context.WithValue(ctx, key{}, m) }

// Read returns the count, and whether the work reports its progress at all.
func (m *Meter) Read() (done int64, reported bool) { return m.done.Load(), m.begun.Load() }

// Begin says that the work will report its progress, so that a long silence means that it is stuck.
func Begin(ctx context.Context) { Add(ctx, 0) }

// Add counts n more units as done.
func Add(ctx context.Context, n int) {
	if m, ok := ctx.Value(key{}).(*Meter); ok {
		m.begun.Store(true)
		m.done.Add(int64(n))
	}
}

// Writer returns a writer that counts the bytes that w has taken.
func Writer(ctx context.Context, w io.Writer) io.Writer {
	return writerFunc(func(p []byte) (int, error) {
		n, err := w.Write(p)
		Add(ctx, n)
		return n, err
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
