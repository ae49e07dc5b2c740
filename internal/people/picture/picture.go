// Package picture keeps customers' profile pictures, sealed under their keys, and hands out links to them.
package picture

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

var objects = datamap.Prefix{Name: "pictures", ListedIn: "pictures", AtOnce: true}

// Data declares the package's tables and objects.
var Data = datamap.Map{Prefixes: []datamap.Prefix{objects.ExportedBy(exported)}, Tables: []datamap.Table{{
	Name:   "pictures",
	Export: datamap.Export{Section: "picture", Single: true, Omit: []string{"folder_id"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  merge,
	Hide:   forget,
}}}

// Workflow removes the object of a picture that has been replaced or deleted.
var Workflow = outbox.Workflow[Object]{Name: "RemovePicture", Queue: outbox.Interactive, Kept: outbox.ByErrand}

// Object names a picture's object.
type Object struct {
	outbox.Ref
	FolderID uuid.UUID `json:"folder_id"`
}

func (o Object) key() string { return objects.Key(o.OrgID, o.FolderID, o.ID) }

const (
	// Path is where pictures are served; a token follows it.
	Path = "/pictures/"

	linkPurpose  = "picture link"
	linkLifetime = time.Hour
)

// ErrNotFound means that there is no such picture, or no longer.
var ErrNotFound = fault.New(fault.NotFound, "Picture not found")

var errLink = fault.New(fault.Forbidden, "This picture link is not valid, or has expired")

// Picture is a customer's one picture.
type Picture struct {
	ID         uuid.UUID `json:"id"`
	CustomerID uuid.UUID `json:"-"`
	FolderID   uuid.UUID `json:"-"`
	CreatedAt  time.Time `json:"created_at"`
}

var rows = audit.Rows[Picture]{
	Entity: "picture", Missing: ErrNotFound,
	IDs: func(p *Picture) (uuid.UUID, uuid.UUID) { return p.ID, p.CustomerID },
}

func of(tx *postgres.Tx, customerID uuid.UUID) (*Picture, error) {
	return postgres.One[Picture](tx.Where("customer_id = ?", customerID), ErrNotFound)
}

func (p *Picture) object(orgID uuid.UUID) Object {
	return Object{Ref: outbox.Ref{OrgID: orgID, ID: p.ID}, FolderID: p.FolderID}
}

func exported(tx *postgres.Tx, customerID uuid.UUID) ([]datamap.Object, error) {
	p, err := of(tx, customerID)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return []datamap.Object{{ID: p.ID, Key: p.object(tx.Actor.OrgID).key()}}, nil
}

// merge keeps the target's picture, or else gives it the source's.
func merge(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	_, err := of(tx, target)
	if errors.Is(err, ErrNotFound) {
		return datamap.Move(tx, table, source, target)
	}
	if err != nil {
		return err
	}
	return forget(tx, source)
}

// forget deletes a locked customer's picture, if they have one, and leaves its object to a workflow.
func forget(tx *postgres.Tx, customerID uuid.UUID) error {
	p, err := of(tx, customerID)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := rows.Delete(tx, p.ID); err != nil {
		return fmt.Errorf("delete the picture: %w", err)
	}
	return Workflow.Start(tx, p.ID, customerID, p.object(tx.Actor.OrgID))
}

// Service stores and serves pictures.
type Service struct {
	DB    *postgres.DB
	Blobs *blob.Store
	// BaseURL starts every link: Kith's own address, or that of a CDN in front of it.
	BaseURL string
}

// Upload makes a file a customer's picture, and returns it with its link.
func (s *Service) Upload(ctx context.Context, customerID uuid.UUID, file []byte) (*Picture, string, error) {
	image, err := inTurn(ctx, file, (*upload).normalise)
	if err != nil {
		return nil, "", err
	}
	sealed, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) {
		if _, err := customer.Lock(tx, customerID); err != nil {
			return nil, err
		}
		return vault.SealBytes(tx, customerID, image)
	})
	if err != nil {
		return nil, "", err
	}
	// The object comes first, so that no row ever names a missing one. What a crash leaves behind is
	// sealed and lies in the customer's folder, where an erasure finds it.
	p := &Picture{ID: postgres.NewID(), CustomerID: customerID, FolderID: customerID}
	object := p.object(actor.From(ctx).OrgID)
	if err := s.Blobs.Put(ctx, object.key(), "application/octet-stream", sealed); err != nil {
		return nil, "", err
	}
	err = s.replace(ctx, customerID, p)
	if errors.Is(err, customer.ErrNotFound) {
		_ = s.RemoveObject(ctx, object) // an erasure has begun, and removes the object if this fails
	}
	if err != nil {
		return nil, "", err
	}
	return p, s.link(object.Ref, p.CreatedAt), nil
}

// Remove deletes a customer's picture, if they have one.
func (s *Service) Remove(ctx context.Context, customerID uuid.UUID) error {
	return s.replace(ctx, customerID, nil)
}

func (s *Service) replace(ctx context.Context, customerID uuid.UUID, next *Picture) error {
	var previous *Picture
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		// This locks the customer, and marks the record as changed.
		_, err := customer.Modify(tx, customerID, "picture_changed", func(*customer.Customer) error { return nil })
		if err != nil {
			return err
		}
		previous, err = of(tx, customerID)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return fmt.Errorf("read the previous picture: %w", err)
		}
		if err := forget(tx, customerID); err != nil {
			return err
		}
		if next == nil {
			return nil
		}
		return rows.Create(tx, next)
	})
	if err != nil {
		return err
	}
	if previous != nil {
		_ = s.RemoveObject(ctx, previous.object(actor.From(ctx).OrgID)) // the workflow removes it if this fails
	}
	return nil
}

// RemoveObject deletes an object that no row names.
func (s *Service) RemoveObject(ctx context.Context, object Object) error {
	if err := s.DB.NoBackupUnderWay(ctx); err != nil {
		return err
	}
	return s.Blobs.Remove(ctx, object.key())
}

// Link returns a link to a customer's picture that works for an hour, or "" if they have none.
func (s *Service) Link(tx *postgres.Tx, customerID uuid.UUID) (string, error) {
	p, err := of(tx, customerID)
	if errors.Is(err, ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return s.LinkTo(tx, p), nil
}

// LinkTo returns a link to a picture that works for an hour.
func (s *Service) LinkTo(tx *postgres.Tx, p *Picture) string {
	return s.link(outbox.RefTo(tx, p.ID), tx.RealNow)
}

func (s *Service) link(picture outbox.Ref, now time.Time) string {
	expires := now.Add(linkLifetime).Unix()
	token := s.DB.Keys.Issue(linkPurpose, keyring.Ticket{OrgID: picture.OrgID, ID: picture.ID, Serial: uint32(expires)})
	return s.BaseURL + Path + token + ".jpg?expires=" + strconv.FormatInt(expires, 10)
}

// Open returns the JPEG that a link's file name and expiry stand for, and how long the link still works.
func (s *Service) Open(ctx context.Context, name, expires string) ([]byte, time.Duration, error) {
	ticket, ok := s.DB.Keys.Redeem(linkPurpose, strings.TrimSuffix(name, ".jpg"))
	if !ok {
		return nil, 0, ErrNotFound
	}
	remaining := time.Unix(int64(ticket.Serial), 0).Sub(s.DB.Clock.Now())
	if remaining <= 0 || expires != strconv.FormatUint(uint64(ticket.Serial), 10) {
		return nil, 0, errLink
	}
	ctx = actor.AsSystem(ctx, ticket.OrgID)
	p, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Picture, error) { return rows.Get(tx, ticket.ID) })
	if err != nil {
		return nil, 0, err
	}
	sealed, err := s.Blobs.Get(ctx, p.object(ticket.OrgID).key())
	if err != nil {
		return nil, 0, err
	}
	image, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) { return vault.OpenBytes(tx, sealed) })
	return image, remaining, err
}
