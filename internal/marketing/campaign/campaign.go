// Package campaign sends one message to a segment, now or later. At its time a campaign refreshes the
// segment and becomes a bulk action, which selects, batches and cancels as any other does.
package campaign

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("campaigns", "the organisation's wording, with placeholders").
		With(&datamap.Typed{Entity: "campaign", Read: texts}),
}}

// Workflow waits for a campaign's time, and launches it.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Campaign", Queue: outbox.Bulk}

// Status is where a campaign stands.
type Status string

// The statuses. Sent is never stored: it is Sending once nothing is left to send.
const (
	Scheduled Status = "scheduled"
	Sending   Status = "sending"
	Sent      Status = "sent"
	Cancelled Status = "cancelled"
	Failed    Status = "failed"
)

// Campaign is one message to one segment.
type Campaign struct {
	ID           uuid.UUID           `json:"-"`
	Name         string              `json:"name"`
	SegmentID    *uuid.UUID          `json:"segment_id"`
	Message      message.Composition `json:"message" gorm:"serializer:sealed"`
	SendAt       time.Time           `json:"send_at"`
	Status       Status              `json:"status" enum:"scheduled,sending,sent,cancelled,failed"`
	Problem      string              `json:"problem,omitempty" doc:"Why it failed"`
	RequestedBy  actor.Actor         `json:"-" gorm:"serializer:json"`
	BulkActionID *uuid.UUID          `json:"batch_id" doc:"The batch that its communications belong to"`
	CreatedAt    time.Time           `json:"created_at"`
	UpdatedAt    time.Time           `json:"updated_at"`
}

var rows = audit.Rows[Campaign]{
	Entity: "campaign", Typed: true, Missing: fault.New(fault.NotFound, "Campaign not found"),
	IDs: func(c *Campaign) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
}

// Changes is a partial update of a Campaign.
type Changes struct {
	Name    patch.Field[string]              `json:"name,omitempty"`
	Message patch.Field[message.Composition] `json:"message,omitempty"`
	SendAt  patch.Field[time.Time]           `json:"send_at,omitempty" doc:"Now by default; at most a year ahead"`

	SegmentID patch.Field[*uuid.UUID] `json:"-"`
}

func (ch Changes) apply(tx *postgres.Tx, c *Campaign) error {
	ch.Name.Apply(&c.Name)
	ch.Message.Apply(&c.Message)
	ch.SendAt.Apply(&c.SendAt)
	ch.SegmentID.Apply(&c.SegmentID)
	c.SendAt = cmp.Or(c.SendAt, tx.Now)
	switch {
	case c.Status != Scheduled:
		return fault.New(fault.Conflict, "Only a scheduled campaign can be changed")
	case c.SegmentID == nil:
		return fault.Field("segment", "The relationship segment is required")
	case c.Message.Channel == "":
		return fault.Field("message", "message is required, with a channel")
	case ch.SendAt.Set && (c.SendAt.After(tx.Now.AddDate(1, 0, 0)) || c.SendAt.Before(tx.Now.Add(-time.Hour))):
		return fault.Field("send_at", "send_at must be from now to a year ahead")
	}
	if err := patch.Parse(patch.To(c.Name), &c.Name, text.RequiredLine("name", 200)); err != nil {
		return err
	}
	return c.Message.ToMany().Check(tx)
}

// Create schedules a campaign. It will reach those members whom its author may see.
func Create(tx *postgres.Tx, changes Changes) (*Campaign, error) {
	c := &Campaign{ID: postgres.NewID(), Status: Scheduled, RequestedBy: tx.Actor}
	if err := changes.apply(tx, c); err != nil {
		return nil, err
	}
	if err := rows.Create(tx, c); err != nil {
		return nil, fmt.Errorf("store the campaign: %w", err)
	}
	return c, Workflow.Start(tx, c.ID, uuid.Nil, outbox.RefTo(tx, c.ID))
}

// Update changes a campaign that has not begun.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Campaign, error) {
	return rows.Modify(tx, id, "updated", func(c *Campaign) error {
		if err := changes.apply(tx, c); err != nil {
			return err
		}
		return Workflow.SignalThat(tx, id, "campaign_updated")
	})
}

// Cancel stops a campaign, and drops its messages that have not left.
func Cancel(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "cancelled", func(c *Campaign) error {
		report, err := ReportOn(tx, c)
		if err != nil || c.Status == Cancelled {
			return err
		}
		if report.Status == Sent || report.Status == Failed {
			return fault.New(fault.Conflict, "This campaign has already ended")
		}
		c.Status = Cancelled
		if c.BulkActionID != nil {
			return bulk.Cancel(tx, *c.BulkActionID)
		}
		return Workflow.SignalThat(tx, id, "campaign_cancelled")
	})
	return err
}

// Retry sends those of a campaign's messages again that the provider did not take.
func Retry(tx *postgres.Tx, id uuid.UUID) error {
	c, err := rows.Get(tx, id)
	if err != nil {
		return err
	}
	if c.BulkActionID == nil {
		return message.ErrNothingToRetry
	}
	return tx.AsSystem(func() error { return bulk.Retry(tx, *c.BulkActionID) })
}

// NoneLeft is the problem of a campaign whose every message failed or was dropped.
const NoneLeft = "None of its messages has left"

// StoppedByRestore is the problem of a campaign that a restored backup would have sent a second time.
const StoppedByRestore = "It was stopped when a backup was restored, because it may have been sent already"

// Report is a campaign with its progress.
type Report struct {
	Campaign
	Recipients int64                     `json:"recipients" doc:"The segment's members when it began"`
	Done       int64                     `json:"done" doc:"Those whose message has left, or will not"`
	Outcomes   map[message.Outcome]int64 `json:"outcomes" doc:"Messages by the furthest that each has come"`
}

// ReportOn returns a campaign's progress, and the status that follows from it.
func ReportOn(tx *postgres.Tx, c *Campaign) (Report, error) {
	r := Report{Campaign: *c, Outcomes: map[message.Outcome]int64{}}
	if c.BulkActionID == nil {
		return r, nil
	}
	err := tx.AsSystem(func() error {
		a, err := postgres.One[bulk.Action](tx.Where("id = ?", c.BulkActionID), rows.Missing)
		if err != nil {
			return fmt.Errorf("read the bulk action: %w", err)
		}
		r.Outcomes, err = message.CountBatch(tx, a.ID)
		if err != nil {
			return fmt.Errorf("count the messages: %w", err)
		}
		queued := r.Outcomes[message.Outcome(message.Queued)]
		r.Recipients, r.Done = a.Total, max(0, a.Done+a.Skipped-queued)
		switch {
		case a.Status == bulk.Failed:
			r.Status, r.Problem = Failed, a.Problem
		case a.Status == bulk.Cancelled:
			r.Status = Cancelled
		case a.Status == bulk.Completed && queued == 0:
			r.Status = Sent
			unsent := r.Outcomes[message.Outcome(message.Failed)] + r.Outcomes[message.Outcome(message.Dropped)]
			if a.Done > 0 && unsent >= a.Done {
				r.Status, r.Problem = Failed, NoneLeft
			}
		}
		return nil
	})
	return r, err
}

// State is what the workflow needs to know of a campaign.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
}

// Review launches a campaign whose time has come, and returns its state. It runs as the system.
func Review(ctx context.Context, db *postgres.DB, id uuid.UUID) (State, error) {
	c, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (*Campaign, error) { return rows.Get(tx, id) })
	if err != nil {
		return State{}, fmt.Errorf("read the campaign: %w", err)
	}
	now, err := db.Now(ctx)
	if err != nil {
		return State{}, err
	}
	if c.due(now) {
		if err := segment.Refresh(ctx, db, postgres.IDOf(c.SegmentID)); err != nil {
			return State{}, fmt.Errorf("refresh the segment: %w", err)
		}
		c, err = postgres.Get(actor.With(ctx, c.RequestedBy), db, func(tx *postgres.Tx) (*Campaign, error) {
			return launch(tx, id)
		})
		if err != nil {
			return State{}, fmt.Errorf("launch the campaign: %w", err)
		}
	}
	return State{Status: c.Status, Remaining: c.SendAt.Sub(now)}, nil
}

func (c *Campaign) due(now time.Time) bool { return c.Status == Scheduled && !now.Before(c.SendAt) }

func launch(tx *postgres.Tx, id uuid.UUID) (*Campaign, error) {
	c, err := rows.Lock(tx, id)
	if err != nil || !c.due(tx.Now) {
		return c, err
	}
	action, err := c.request(tx)
	if fault.Has(err, fault.Invalid) || fault.Has(err, fault.NotFound) {
		// Its template, or a field that its segment asks about, has been removed.
		return rows.Modify(tx, id, "failed", func(c *Campaign) error {
			c.Status, c.Problem = Failed, fault.From(err).Message
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	return rows.Modify(tx, id, "launched", func(c *Campaign) error {
		c.Status, c.BulkActionID = Sending, &action.ID
		return nil
	})
}

func (c *Campaign) request(tx *postgres.Tx) (*bulk.Action, error) {
	s, err := segment.Get(tx, postgres.IDOf(c.SegmentID))
	if err != nil {
		return nil, err
	}
	if s.Problem != "" {
		return nil, fault.New(fault.Invalid, "The segment cannot be refreshed: %s", s.Problem)
	}
	members := directory.Filter{{Name: "segment", Value: s.ID.String()}}
	return bulk.Request(tx, bulk.Draft{Action: bulk.Message, Message: &c.Message, Filters: members})
}
