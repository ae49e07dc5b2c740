// Package bulk does one thing to all customers who match a filter. They are selected once, with the
// rights of whoever asked, and then worked off in batches that each commit with their progress.
package bulk

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name:   "bulk_actions",
		Export: datamap.Export{Withheld: "what staff have asked for; its messages and changes are exported"},
		Erase:  []datamap.Erase{{Step: datamap.DeleteNotifications, Run: expireTheirs}},
		Merge:  datamap.Move,
		Typed:  &datamap.Typed{Entity: "bulk_action", Read: texts, Forget: Expire},
	},
	datamap.Personal(
		"bulk_targets",
		datamap.Export{Withheld: "a work list, emptied as it is worked off"},
		datamap.MoveMissing("bulk_action_id"),
	),
}}

// Workflow carries out one action.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "BulkAction", Queue: outbox.Bulk}

// Kind says what an action does.
type Kind string

// The kinds.
const (
	Tag         Kind = "tag"
	Message     Kind = "message"
	Invite      Kind = "invite"
	Language    Kind = "language"
	PriceChange Kind = "price_change"
	Closure     Kind = "closure"
)

// Status is where an action stands.
type Status string

// The statuses. A message is Completed when all are queued; delivering them takes longer.
const (
	Pending   Status = "pending"
	Running   Status = "running"
	Completed Status = "completed"
	Cancelled Status = "cancelled"
	Failed    Status = "failed"
)

// Action is one thing done to many customers.
type Action struct {
	ID          uuid.UUID              `json:"-"`
	CustomerID  *uuid.UUID             `json:"-"` // if it reaches only one
	Action      Kind                   `json:"action" enum:"tag,message,invite,language,price_change,closure"`
	Filter      []byte                 `json:"-"`
	AddTags     postgres.Array[string] `json:"add_tags"`
	RemoveTags  postgres.Array[string] `json:"remove_tags"`
	Message     *message.Composition   `json:"message,omitempty" gorm:"serializer:sealed"`
	Language    text.Language          `json:"language,omitempty"`
	RequestedBy actor.Actor            `json:"-" gorm:"serializer:json"`
	PriceChange *checkout.PriceChange  `json:"price_change,omitempty" gorm:"serializer:json"`
	Closure     *checkout.Closure      `json:"closure,omitempty" gorm:"serializer:json"`
	Status      Status                 `json:"status" enum:"pending,running,completed,cancelled,failed"`
	Problem     string                 `json:"problem,omitempty" doc:"Why it failed"`
	Total       int64                  `json:"total"`
	Done        int64                  `json:"done"`
	Skipped     int64                  `json:"skipped" doc:"Erased meanwhile, with too many tags, not to be invited, or with nothing to change"`
	ExpiredAt   *time.Time             `json:"expired_at" doc:"When its tags and its wording were removed"`
	CreatedAt   time.Time              `json:"created_at"`
	UpdatedAt   time.Time              `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Action) TableName() string { return "bulk_actions" }

var rows = audit.Rows[Action]{
	Entity: "bulk_action", Typed: true, Missing: fault.New(fault.NotFound, "Bulk action not found"),
	IDs: func(a *Action) (uuid.UUID, uuid.UUID) { return a.ID, uuid.Nil },
}

// Draft asks for an action.
type Draft struct {
	Action      Kind                  `json:"action" enum:"tag,message,invite,language,price_change,closure"`
	Filters     directory.Filter      `json:"filters" doc:"Required, so that nobody reaches everyone by mistake; {} does that on purpose"`
	AddTags     []string              `json:"add_tags,omitempty"`
	RemoveTags  []string              `json:"remove_tags,omitempty"`
	Message     *message.Composition  `json:"message,omitempty"`
	PriceChange *checkout.PriceChange `json:"price_change,omitempty"`
	Closure     *checkout.Closure     `json:"closure,omitempty"`
	Language    string                `json:"language,omitempty"`
}

// Request starts an action.
func Request(tx *postgres.Tx, draft Draft) (*Action, error) {
	if draft.Filters == nil {
		return nil, fault.Field("filters", "filters is required; {} selects every customer")
	}
	a := &Action{ID: postgres.NewID(), Action: draft.Action, RequestedBy: tx.Actor, Status: Pending}
	var err error
	switch draft.Action {
	case Tag:
		err = a.setTags(tx, draft)
	case Message:
		err = a.setMessage(tx, draft)
	case PriceChange, Closure:
		err = a.setSales(tx, draft)
	case Invite:
		err = checkMayMessage(tx)
	case Language:
		a.Language, err = text.ParseLanguage(draft.Language)
	default:
		_, err = text.OneOf("action", Tag, Message, Invite, Language, PriceChange, Closure)(draft.Action)
	}
	if err != nil {
		return nil, err
	}
	if _, err := directory.Select(tx, draft.Filters); err != nil {
		return nil, err
	}
	a.Filter, err = draft.Filters.Wrap(tx)
	if err != nil {
		return nil, fmt.Errorf("seal the filter: %w", err)
	}
	if err := rows.Create(tx, a); err != nil {
		return nil, fmt.Errorf("store the action: %w", err)
	}
	if a.PriceChange != nil {
		if err := a.PriceChange.ApplyToPlan(tx); err != nil {
			return nil, fmt.Errorf("change the plan's price: %w", err)
		}
	}
	if a.Message != nil && a.Message.Class == message.Transactional {
		// It reaches those who have unsubscribed, so the trail says who chose that.
		if err := audit.Record(tx, audit.Change{Entity: rows.Entity, Verb: "declared_notice", ID: a.ID}); err != nil {
			return nil, fmt.Errorf("audit the notice: %w", err)
		}
	}
	return a, Workflow.Start(tx, a.ID, uuid.Nil, outbox.RefTo(tx, a.ID))
}

// Sends reports whether the action sends messages.
func (a *Action) Sends() bool { return a.Action == Message || a.Action == Invite }

func checkMayMessage(tx *postgres.Tx) error {
	if !actor.Managers.Has(tx.Actor.Role) {
		return fault.New(fault.Forbidden, "Only managers and admins may message many customers at once")
	}
	return nil
}

func (a *Action) setMessage(tx *postgres.Tx, draft Draft) error {
	if err := checkMayMessage(tx); err != nil {
		return err
	}
	if draft.Message == nil {
		return fault.Field("message", "message is required")
	}
	a.Message = new(draft.Message.ToMany())
	return a.Message.Check(tx)
}

func (a *Action) setTags(tx *postgres.Tx, draft Draft) error {
	rules, err := tag.Current(tx)
	if err != nil {
		return err
	}
	if a.AddTags, err = rules.Parse(draft.AddTags, nil); err != nil {
		return fault.From(err).On("add_tags")
	}
	if a.RemoveTags, err = text.Tags(draft.RemoveTags); err != nil {
		return fault.From(err).On("remove_tags")
	}
	if len(a.AddTags)+len(a.RemoveTags) == 0 {
		return fault.Field("add_tags", "add_tags or remove_tags must list a tag")
	}
	return nil
}

// Cancel stops an action. Tags already given stay; messages that have not left are dropped.
func Cancel(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "cancelled", func(a *Action) error {
		if a.Status == Failed || a.Status == Completed && !a.Sends() {
			return fault.New(fault.Conflict, "This action has already ended")
		}
		return tx.AsSystem(func() error { return a.stop(tx, Cancelled) })
	})
	return err
}

// Retry sends those of an action's messages again that failed for no fault of their recipients.
func Retry(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "retried", func(a *Action) error {
		if a.Action != Message || a.Status != Completed {
			return message.ErrNothingToRetry
		}
		return tx.AsSystem(func() error { return message.RetryBatch(tx, a.ID) })
	})
	return err
}

func (a *Action) stop(tx *postgres.Tx, status Status) error {
	a.Status, a.Filter = status, nil
	if err := tx.Exec("DELETE FROM bulk_targets WHERE bulk_action_id = ?", a.ID).Error; err != nil {
		return fmt.Errorf("delete the targets: %w", err)
	}
	return message.CancelBatch(tx, a.ID)
}
