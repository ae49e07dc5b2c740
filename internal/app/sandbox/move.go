package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// patience is how long the clock waits for work of which none gets done, such as charges while Stripe is down.
	// That work goes on being tried, and is reported as overdue.
	patience = 2 * time.Minute
	// webhookPatience is the same at the end of an advance, when only webhooks are left.
	webhookPatience = 3 * time.Second
	// A run that stays due is woken again after these, and then ever more rarely. A sweep is also woken at once,
	// since nothing else starts it.
	firstReminder      = 2 * time.Second
	firstSweepReminder = 500 * time.Millisecond
)

// Service moves clocks.
type Service struct {
	DB      *postgres.DB
	Readers []event.Reader
	// RefreshAnalytics brings the dashboard up to date after each advance. That recomputes the figures of all
	// organisations, so it is for an installation on one's own machine.
	RefreshAnalytics bool
}

// Progress is how far an advance has come.
type Progress struct {
	outbox.Ref
	Now time.Time `json:"now,omitzero"`
	// LeftBehind is the time up to which work that is due is no longer waited for.
	LeftBehind time.Time `json:"left_behind,omitzero"`
	// NextDate is when a date, such as a birthday, next starts a journey.
	NextDate time.Time `json:"next_date,omitzero"`
	Ready    bool      `json:"ready,omitempty"`
}

var errOver = errors.New("the advance is over")

// Move waits until all that is due has been done. Then it moves the clock to the next moment at which something is
// due, and wakes that. At the target it ends the advance instead. It runs as the system.
func (s Service) Move(ctx context.Context, from Progress) (Progress, error) {
	halt := &stop{Progress: from, waiting: map[string]*reminder{}, lastChange: s.DB.Clock.Now()}
	for pause := 10 * time.Millisecond; ; pause = min(pause+pause/8, 500*time.Millisecond) {
		moved, err := s.tryToMove(ctx, halt)
		if errors.Is(err, errOver) {
			return Progress{Ref: from.Ref, Now: from.Now, Ready: true}, nil
		}
		if err != nil || moved {
			return halt.Progress, err
		}
		select {
		case <-ctx.Done():
			return from, ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (s Service) tryToMove(ctx context.Context, halt *stop) (bool, error) {
	// The dispatcher would read them too, but only twice a second.
	for _, reader := range s.Readers {
		if _, err := postgres.Get(ctx, s.DB, reader.Read); err != nil {
			return false, fmt.Errorf("read the events for %s: %w", reader.Name, err)
		}
	}
	quiet, err := postgres.Get(ctx, s.DB, halt.quiet)
	if err != nil || !quiet {
		return false, err
	}
	if s.RefreshAnalytics && !halt.refreshed && !halt.Now.Before(halt.target) {
		if err := s.DB.Tx(ctx, analytics.Refresh); err != nil {
			return false, fmt.Errorf("refresh the analytics: %w", err)
		}
		halt.refreshed = true
	}
	return postgres.Get(ctx, s.DB, halt.leave)
}

// A stop is one wait for quiet.
type stop struct {
	Progress
	target     time.Time
	waiting    map[string]*reminder // by workflow ID
	lastChange time.Time            // in real time
	refreshed  bool
}

func (s *stop) route() route { return route{target: s.target, nextDate: s.NextDate} }

type reminder struct {
	at    time.Time
	pause time.Duration
}

// quiet reports whether the clock has nothing to wait for, and wakes what keeps it waiting.
func (s *stop) quiet(tx *postgres.Tx) (bool, error) {
	row, err := postgres.One[sandboxClock](tx.Where("advance_id = ?", s.ID), errOver)
	if err != nil {
		return false, err
	}
	s.Now, s.target = tx.Now, *row.AdvancingTo
	busy, err := anyOf(tx, event.Unread, outbox.Undelivered, message.BeingSent)
	if err != nil {
		return false, fmt.Errorf("look for work in transit: %w", err)
	}
	work, err := outbox.Due(tx, tx.Now)
	if err != nil {
		return false, fmt.Errorf("list the work that is due: %w", err)
	}
	arrived := !tx.Now.Before(s.target)
	work = slices.DeleteFunc(s.route().dueAt(work, tx.Now), func(w outbox.Work) bool {
		return !w.DueAt.After(s.LeftBehind) || isWebhook(w) && !arrived
	})
	if err := s.remind(tx, work); err != nil {
		return false, err
	}
	stalled := tx.RealNow.Sub(s.lastChange)
	switch {
	case stalled >= patience:
		s.LeftBehind = tx.Now
		return true, nil
	case busy, slices.ContainsFunc(work, func(w outbox.Work) bool { return !isWebhook(w) }):
		return false, nil
	}
	return len(work) == 0 || stalled >= webhookPatience, nil
}

func anyOf(tx *postgres.Tx, questions ...func(*postgres.Tx) (bool, error)) (bool, error) {
	for _, ask := range questions {
		if yes, err := ask(tx); yes || err != nil {
			return yes, err
		}
	}
	return false, nil
}

// remind wakes the runs that have stayed due, and notes when one has been done.
func (s *stop) remind(tx *postgres.Tx, work []outbox.Work) error {
	waiting := make(map[string]*reminder, len(work))
	for _, w := range work {
		r := cmp.Or(waiting[w.WorkflowID()], s.waiting[w.WorkflowID()])
		switch {
		case r != nil:
		case w.Sweep:
			r = &reminder{at: tx.RealNow, pause: firstSweepReminder}
		default:
			r = &reminder{at: tx.RealNow.Add(firstReminder), pause: firstReminder}
		}
		waiting[w.WorkflowID()] = r
		if r.at.After(tx.RealNow) {
			continue
		}
		if err := outbox.Wake(tx, w); err != nil {
			return fmt.Errorf("wake %s: %w", w.WorkflowID(), err)
		}
		r.at, r.pause = tx.RealNow.Add(r.pause), 2*r.pause
	}
	for id := range s.waiting {
		if waiting[id] == nil {
			s.lastChange = tx.RealNow
		}
	}
	s.waiting = waiting
	return nil
}

// leave moves the clock on, or ends the advance, unless something has come up since all was quiet.
func (s *stop) leave(tx *postgres.Tx) (bool, error) {
	alone, err := tx.HoldClock()
	if err != nil || !alone {
		return false, err
	}
	if quiet, err := s.quiet(tx); err != nil || !quiet {
		return false, err
	}
	if !tx.Now.Before(s.target) {
		s.Ready = true
		return true, tx.Exec("UPDATE sandbox_clocks SET advance_id = NULL, advancing_to = NULL").Error
	}
	work, err := outbox.Due(tx, s.target)
	if err != nil {
		return false, fmt.Errorf("list the work on the way: %w", err)
	}
	if err := s.lookForDates(tx, work); err != nil {
		return false, err
	}
	next := s.route().nextStop(work, tx.Now)
	for _, w := range s.route().dueAt(work, next) {
		if w.Sweep {
			continue // the wait that follows wakes it
		}
		if err := outbox.Wake(tx, w); err != nil {
			return false, fmt.Errorf("wake %s: %w", w.WorkflowID(), err)
		}
	}
	s.Now = next
	return true, tx.Exec("UPDATE sandbox_clocks SET ahead_microseconds = ?", next.Sub(tx.RealNow).Microseconds()).Error
}

// lookForDates sets NextDate, if there is one before the stop that other work calls for.
func (s *stop) lookForDates(tx *postgres.Tx, work []outbox.Work) error {
	s.NextDate = time.Time{}
	sweep := slices.IndexFunc(work, isDateSweep)
	if sweep < 0 {
		return nil
	}
	next, err := automation.NextDate(tx, s.route().nextStop(work, tx.Now))
	if err != nil {
		return fmt.Errorf("look for the next date: %w", err)
	}
	if !next.IsZero() {
		s.NextDate = earliest(latest(next, *work[sweep].DueAt, tx.Now.Add(time.Second)), s.target)
	}
	return nil
}
