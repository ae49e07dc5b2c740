// Package export gives customers a copy of everything that the data map holds about them.
package export

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/platform/vault"
)

var objects = datamap.Prefix{Name: "exports", ListedIn: "data_exports", AtOnce: true}

// Data declares the package's tables and objects.
var Data = datamap.Map{Prefixes: []datamap.Prefix{objects}, Tables: []datamap.Table{{
	Name:   "data_exports",
	Export: datamap.Export{Section: "exports", Omit: []string{"leased_until"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge: func(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
		if err := cancelAll(tx, source); err != nil {
			return err
		}
		return datamap.Drop(tx, table, source, target)
	},
	Hide: cancelWithGuardians,
}}}

// Workflow builds an export, waits for its download or expiry, and removes it.
var Workflow = outbox.Workflow[Input]{Name: "Export", Queue: outbox.Interactive, Kept: outbox.ByRowAndErrand}

// Input starts the workflow. It names the customer so that the object can be found when the row is gone.
type Input struct {
	outbox.Ref
	CustomerID uuid.UUID `json:"customer_id"`
}

func (in Input) key() string { return objects.Key(in.OrgID, in.CustomerID, in.ID) }

// Status is where an export stands.
type Status string

// The statuses.
const (
	Building   Status = "building"
	Ready      Status = "ready"
	Downloaded Status = "downloaded"
	Expired    Status = "expired"
	Cancelled  Status = "cancelled"
)

const (
	lifetime    = 24 * time.Hour
	linkPurpose = "export link"
	// DownloadPath is where links lead; the token follows it.
	DownloadPath = "/api/v1/downloads/"
)

var errGone = fault.New(fault.Gone, "This download link has been used or has expired")

// Options ask for an export as the loyalty API has it. Without them it is the whole document.
type Options struct {
	Loyalty             bool `json:"loyalty,omitempty"`
	CSV                 bool `json:"csv,omitempty"`
	WithoutTransactions bool `json:"without_transactions,omitempty"`
	WithoutActivity     bool `json:"without_activity,omitempty"`
}

// A Layout makes what the Options ask for from a customer's document.
type Layout func(tx *postgres.Tx, customerID uuid.UUID, document []byte, options Options) ([]byte, error)

// Export is one copy of a customer's data.
type Export struct {
	ID           uuid.UUID
	CustomerID   uuid.UUID
	Status       Status
	Options      Options `gorm:"serializer:json"`
	Size         int64
	LeasedUntil  *time.Time
	ExpiresAt    time.Time
	DownloadedAt *time.Time
	CreatedAt    time.Time
}

// TableName implements GORM's Tabler.
func (Export) TableName() string { return "data_exports" }

func lock(tx *postgres.Tx, id uuid.UUID) (*Export, error) {
	return postgres.One[Export](tx.Locked().Where("id = ?", id), errGone)
}

func (e *Export) record(tx *postgres.Tx, verb string, details any) error {
	return audit.Record(tx, audit.Change{
		Entity: "export", Verb: verb, ID: e.ID, CustomerID: e.CustomerID, Details: details,
	})
}

// recordForDependents notes in each dependent's own history that their data has been asked for.
func (e *Export) recordForDependents(tx *postgres.Tx) error {
	ids, err := dependentsOf(tx, e.CustomerID)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := health.AuditExport(tx, id); err != nil {
			return err
		}
		if err := audit.Record(tx, audit.Change{
			Entity: "export", Verb: "included", ID: e.ID, CustomerID: id,
		}); err != nil {
			return err
		}
	}
	return nil
}

// Service makes and serves exports.
type Service struct {
	DB      *postgres.DB
	Blobs   *blob.Store
	Map     datamap.Map
	Loyalty Layout
	BaseURL string
	Rate    ratelimit.Rate // per customer
}

// Request starts an export and waits a while for it. The link is valid also while it is still Building.
func (s *Service) Request(ctx context.Context, customerID uuid.UUID) (e *Export, link string, err error) {
	return s.RequestWith(ctx, customerID, Options{})
}

// RequestWith is Request with options.
func (s *Service) RequestWith(
	ctx context.Context,
	customerID uuid.UUID,
	options Options,
) (e *Export, link string, err error) {
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if _, err := customer.Lock(tx, customerID); err != nil {
			return err
		}
		if err := s.Rate.Of("exports", customerID.String()).Take(tx); err != nil {
			return err
		}
		e = &Export{
			ID:         postgres.NewID(),
			CustomerID: customerID,
			Status:     Building,
			Options:    options,
			ExpiresAt:  tx.Now.Add(lifetime),
		}
		link = s.BaseURL + DownloadPath + tx.Keys.Issue(linkPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: e.ID})
		if err := tx.Create(e).Error; err != nil {
			return fmt.Errorf("store the export: %w", err)
		}
		if err := e.record(tx, "requested", nil); err != nil {
			return err
		}
		if err := health.AuditExport(tx, customerID); err != nil {
			return err
		}
		if err := tx.AsSystem(func() error { return e.recordForDependents(tx) }); err != nil {
			return err
		}
		return Workflow.Start(tx, e.ID, customerID, Input{Ref: outbox.RefTo(tx, e.ID), CustomerID: customerID})
	})
	if err != nil {
		return nil, "", err
	}
	_, err = s.DB.Await(ctx, func(tx *postgres.Tx) (done bool, err error) {
		e, err = postgres.One[Export](tx.Where("id = ?", e.ID), errGone)
		if err != nil {
			return false, err
		}
		return e.Status != Building, nil
	})
	return e, link, err
}

// Build writes the export's object, sealed under the customer's key.
func (s *Service) Build(ctx context.Context, in Input) error {
	sealed, size, err := s.assemble(ctx, in)
	if errors.Is(err, errGone) {
		return nil // built by an earlier attempt, or cancelled
	}
	if err != nil {
		return fmt.Errorf("assemble the export: %w", err)
	}
	if err := s.Blobs.Put(ctx, in.key(), "application/octet-stream", sealed); err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		building := tx.Model(&Export{}).Where("id = ? AND status = ?", in.ID, Building)
		return building.Updates(Export{Status: Ready, Size: size}).Error
	})
}

// assemble reads the customer's data as of one moment, and returns it sealed, with its size before sealing.
func (s *Service) assemble(ctx context.Context, in Input) (sealed []byte, size int64, err error) {
	var content []byte
	err = s.DB.Snapshot(ctx, func(tx *postgres.Tx) error {
		e, err := postgres.One[Export](tx.Where("id = ? AND status = ?", in.ID, Building), errGone)
		if err != nil {
			return err
		}
		content, err = s.content(tx, e)
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	// Sealing may create the customer's key, which a read-only snapshot cannot do.
	sealed, err = postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) {
		if _, err := lock(tx, in.ID); err != nil {
			return nil, err
		}
		return vault.SealBytes(tx, in.CustomerID, content)
	})
	return sealed, int64(len(content)), err
}

func (s *Service) content(tx *postgres.Tx, e *Export) ([]byte, error) {
	whole, err := s.family(tx, e.CustomerID)
	if err != nil {
		return nil, err
	}
	encoded, err := json.MarshalIndent(whole, "", "  ")
	if err != nil {
		return nil, errors.New("the export cannot be written as JSON")
	}
	if e.Options.Loyalty {
		return s.Loyalty(tx, e.CustomerID, encoded, e.Options)
	}
	return encoded, nil
}

// State is what the workflow needs to know of an export.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
}

// Review expires an export whose time is up, and returns its state.
func Review(tx *postgres.Tx, id uuid.UUID) (State, error) {
	e, err := lock(tx, id)
	if errors.Is(err, errGone) {
		return State{Status: Cancelled}, nil
	}
	if err != nil {
		return State{}, err
	}
	// The workflow asks only after building, so an export that is still Building has failed.
	if e.Status == Building || e.Status == Ready && !tx.Now.Before(e.ExpiresAt) {
		e.Status = Expired
		if err := tx.Rewrite(e); err != nil {
			return State{}, fmt.Errorf("expire the export: %w", err)
		}
	}
	return State{Status: e.Status, Remaining: max(0, e.ExpiresAt.Sub(tx.Now))}, nil
}

// Remove deletes the export's object.
func (s *Service) Remove(ctx context.Context, in Input) error { return s.Blobs.Remove(ctx, in.key()) }

// cancelWithGuardians cancels a customer's exports, and those of their guardians, which hold them too.
func cancelWithGuardians(tx *postgres.Tx, customerID uuid.UUID) error {
	guardians, err := postgres.Values[uuid.UUID](tx.Raw(
		"SELECT guardian_id FROM guardianships WHERE customer_id = ?", customerID))
	if err != nil {
		return fmt.Errorf("find the guardians: %w", err)
	}
	for _, id := range append(guardians, customerID) {
		if err := cancelAll(tx, id); err != nil {
			return err
		}
	}
	return nil
}

func cancelAll(tx *postgres.Tx, customerID uuid.UUID) error {
	cancelled, err := postgres.Values[uuid.UUID](tx.Raw(
		"UPDATE data_exports SET status = ? WHERE customer_id = ? AND status IN (?, ?) RETURNING id",
		Cancelled, customerID, Building, Ready))
	if err != nil {
		return fmt.Errorf("cancel the exports: %w", err)
	}
	for _, id := range cancelled {
		if err := Workflow.SignalThat(tx, id, "export_cancelled"); err != nil {
			return fmt.Errorf("wake an export's workflow: %w", err)
		}
	}
	return nil
}
