package blob

import (
	"context"
	"errors"
	"time"
)

// A call that takes long may be a large object on a slow line, or a server that has frozen. No one timeout suits
// both, so the store asks the server something small meanwhile, and gives the call up if that gets no answer either.
const (
	askEvery = time.Second
	// promptly is how long the server has to answer, and patiently how long in the middle of a stream, which would
	// have to start again.
	promptly  = 4 * time.Second
	patiently = 30 * time.Second
	// restFor is how long calls fail at once after that, so that cleaning up does not wait all over again.
	restFor = 2 * time.Second
)

// guard returns the context for one call, which ends if the server is frozen.
func (s *Store) guard(ctx context.Context, patience time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	if s.frozen.On() {
		cancel()
	}
	go s.watch(ctx, patience, cancel)
	return ctx, cancel
}

// watch calls giveUp if the server stops answering before ctx ends.
func (s *Store) watch(ctx context.Context, patience time.Duration, giveUp func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(askEvery):
		}
		if s.silent(ctx, patience) {
			s.frozen.Set(restFor)
			giveUp()
			return
		}
	}
}

func (s *Store) silent(ctx context.Context, patience time.Duration) bool {
	asking, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := s.client.BucketExists(asking, s.bucket)
	return errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil
}
