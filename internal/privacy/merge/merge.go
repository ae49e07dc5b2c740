// Package merge makes one customer of two. A request is checked and stored; a workflow then applies
// every merge rule of the data map in one transaction. Running workflows need not be told: they hold
// the IDs of rows, and find the survivor in them.
package merge

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "merges",
	Owner:  "customer_id = ? OR source_id = ?",
	Export: datamap.Export{Section: "merges", Omit: []string{"contact_hashes", "requested_by", "refusal"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  datamap.Move,
}}}

// Workflow carries out one merge.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Merge", Queue: outbox.Interactive}

// ErrReference refuses a target that does not exist, is being erased, or is hidden from the actor.
var ErrReference = fault.Field("/referenceId", "merge reference not found")

var errNotFound = fault.New(fault.NotFound, "Merge not found")

// Status is where a merge stands.
type Status string

// The statuses.
const (
	Pending   Status = "pending"
	Completed Status = "completed"
	Refused   Status = "refused" // something had changed by the time it ran
)

// Plan says what to merge. The source is deleted.
type Plan struct {
	SourceID uuid.UUID
	TargetID uuid.UUID
	Choices  Choices `gorm:"serializer:json"`
}

// Merge is one request to merge two customers.
type Merge struct {
	ID uuid.UUID
	Plan
	CustomerID  uuid.UUID // the survivor, also after further merges
	Status      Status
	RequestedBy actor.Actor      `gorm:"serializer:json"`
	Refusal     *fault.Error     `gorm:"serializer:json"`
	Counts      map[string]int64 `gorm:"serializer:json"`
	// ContactHashes are erasure.ContactHashes of the source.
	ContactHashes []byte
	FinishedAt    *time.Time
	CreatedAt     time.Time
}

// Service requests and carries out merges.
type Service struct {
	DB  *postgres.DB
	Map datamap.Map
}

// Request checks a plan, and starts its merge.
func (s Service) Request(tx *postgres.Tx, plan Plan) (*Merge, error) {
	source, target, err := plan.lock(tx)
	if err != nil {
		return nil, err
	}
	if _, _, err := combine(tx, source, target, plan.Choices); err != nil {
		return nil, err
	}
	m := &Merge{
		ID:          postgres.NewID(),
		Plan:        plan,
		CustomerID:  plan.TargetID,
		Status:      Pending,
		RequestedBy: tx.Actor,
		Counts:      map[string]int64{},
	}
	if err := tx.Create(m).Error; err != nil {
		return nil, fmt.Errorf("store the merge: %w", err)
	}
	return m, Workflow.Start(tx, m.ID, plan.TargetID, outbox.RefTo(tx, m.ID))
}

// Await waits a while for a merge, and returns it as it then stands.
func (s Service) Await(ctx context.Context, id uuid.UUID) (m *Merge, err error) {
	_, err = s.DB.Await(actor.AsSystem(ctx, actor.From(ctx).OrgID), func(tx *postgres.Tx) (done bool, err error) {
		m, err = postgres.One[Merge](tx.Where("id = ?", id), errNotFound)
		if err != nil {
			return false, err
		}
		return m.Status != Pending, nil
	})
	return m, err
}

// Run carries out a merge, or records why it can no longer be done. It runs as the system.
func (s Service) Run(tx *postgres.Tx, id uuid.UUID) (Status, error) {
	m, err := postgres.One[Merge](tx.Where("id = ?", id), errNotFound)
	if errors.Is(err, errNotFound) {
		return Refused, nil // erased with one of its customers
	}
	if err != nil {
		return "", err
	}
	// The customers first, as everywhere: another merge holds them while it moves this row.
	_, _, err = m.lock(tx)
	if _, broken := errors.AsType[*postgres.Error](err); broken { // apply meets a refusal again, and records it
		return "", fmt.Errorf("lock the customers: %w", err)
	}
	m, err = postgres.One[Merge](tx.Locked().Where("id = ?", id), errNotFound)
	if err != nil {
		return "", err
	}
	if m.Status != Pending {
		return m.Status, nil
	}
	tx.Attribute(m.RequestedBy)
	var outcome Outcome
	err = tx.Try(func() (err error) {
		outcome, err = s.apply(tx, m.ID, m.Plan)
		return err
	})
	refusal := fault.From(err)
	switch {
	case err == nil:
		m.Status, m.Counts, m.ContactHashes = Completed, outcome.Counts, outcome.hashes
	case refusal.Kind == fault.Internal, refusal.Kind == fault.Unavailable:
		return "", err
	default:
		m.Status, m.Refusal = Refused, refusal
	}
	m.FinishedAt = &tx.Now
	return m.Status, tx.Rewrite(m)
}

var errPreview = errors.New("only a preview")

// Preview carries the merge out, lets look read the result, and takes it all back. That is why a
// preview cannot differ from the merge.
func (s Service) Preview(tx *postgres.Tx, plan Plan, look func(Outcome) error) error {
	err := tx.Try(func() error {
		outcome, err := s.apply(tx, uuid.Nil, plan)
		if err != nil {
			return err
		}
		if err := look(outcome); err != nil {
			return err
		}
		return errPreview // rolls the savepoint back
	})
	if errors.Is(err, errPreview) {
		return nil
	}
	return err
}

// Successor returns the customer that a merged one has become, or customer.ErrNotFound.
func Successor(tx *postgres.Tx, sourceID uuid.UUID) (uuid.UUID, error) {
	m, err := postgres.One[Merge](
		tx.Select("customer_id").Where("source_id = ? AND status = ?", sourceID, Completed),
		customer.ErrNotFound,
	)
	if err != nil {
		return uuid.Nil, err
	}
	return m.CustomerID, nil
}
