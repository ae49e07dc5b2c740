// Package document holds the files that staff keep about a customer, including the values of file and
// image fields. A document is announced first and uploaded then. It lies in S3 under the customer's key.
package document

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

var objects = datamap.Prefix{Name: "documents", ListedIn: "documents"}

func exported(tx *postgres.Tx, customerID uuid.UUID) ([]datamap.Object, error) {
	return postgres.All[datamap.Object](tx.Raw(`
		SELECT id, object_key AS key, size FROM documents
		WHERE customer_id = ? AND status = ? AND (expires_at IS NULL OR expires_at > ?)
		ORDER BY size, id`, customerID, Stored, tx.Now))
}

// Data declares the package's tables and objects.
var Data = datamap.Map{Prefixes: []datamap.Prefix{objects.ExportedBy(exported)}, Tables: []datamap.Table{
	datamap.Personal(
		"documents",
		datamap.Export{Section: "documents", Omit: []string{"object_key"}, Sealed: []string{"filename"}},
		datamap.Move,
	),
}}

// RemovalWorkflow takes a deleted document's file out of S3.
var RemovalWorkflow = outbox.Workflow[outbox.Ref]{Name: "RemoveDocument", Queue: outbox.Interactive}

// Kind says what a document is. Medical ones are purged like other health data.
type Kind string

// The kinds.
const (
	Waiver     Kind = "waiver"
	Medical    Kind = "medical"
	Attachment Kind = "attachment"
)

// Status is where a document stands.
type Status string

// The statuses.
const (
	Pending Status = "pending" // awaits its upload
	Stored  Status = "stored"
	Expired Status = "expired" // the entry stays, without its file
	Deleted Status = "deleted" // the row stays until its file is gone
)

// Listed is the SQL condition for the documents that staff see.
const Listed = "status <> 'deleted'"

// ErrNotFound means that there is no such document, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Document not found")

// Document is one file. Audit entries leave out its name, which can give away what a purge should remove.
type Document struct {
	ID          uuid.UUID  `json:"-"`
	CustomerID  uuid.UUID  `json:"-"`
	FieldID     *uuid.UUID `json:"-"`
	Kind        Kind       `json:"kind" enum:"waiver,medical,attachment"`
	Status      Status     `json:"status" enum:"pending,stored,expired"`
	Filename    []byte     `json:"-"` // a sealed string
	ContentType string     `json:"content_type" doc:"As found in the file itself"`
	Size        int64      `json:"size"`
	SHA256      string     `json:"sha256" gorm:"column:sha256"`
	ObjectKey   string     `json:"-"`
	ExpiresAt   *time.Time `json:"expires_at"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

var rows = audit.Rows[Document]{
	Entity: "document", Missing: ErrNotFound,
	IDs: func(d *Document) (uuid.UUID, uuid.UUID) { return d.ID, d.CustomerID },
}

// Name opens the file's name.
func (d *Document) Name(tx *postgres.Tx) (string, error) { return vault.Open[string](tx, d.Filename) }

// StatusAt returns the status at a moment. A document expires on time, however late its file is removed.
func (d *Document) StatusAt(now time.Time) Status {
	if d.Status == Stored && d.ExpiresAt != nil && !now.Before(*d.ExpiresAt) {
		return Expired
	}
	return d.Status
}

// Get returns a document.
func Get(tx *postgres.Tx, id uuid.UUID) (*Document, error) {
	return postgres.One[Document](tx.Where("id = ? AND "+Listed, id), ErrNotFound)
}

// Digest returns the SHA-256 of a customer's uploaded document, by which other records can vouch for it.
func Digest(tx *postgres.Tx, customerID, id uuid.UUID) (string, error) {
	d, err := postgres.One[Document](tx.Where("id = ? AND customer_id = ? AND status = ?", id, customerID, Stored),
		fault.Field("document_id", "document_id must name an uploaded document of this customer"))
	if err != nil {
		return "", err
	}
	return d.SHA256, nil
}

// Changes is a partial update of a Document.
type Changes struct {
	Kind      patch.Field[Kind]       `json:"kind,omitempty" doc:"attachment by default"`
	ExpiresAt patch.Field[*time.Time] `json:"expires_at,omitempty" doc:"When the file is removed"`
}

func (c Changes) apply(tx *postgres.Tx, d *Document) error {
	if status := d.StatusAt(tx.Now); status == Expired || status == Deleted {
		return errExpired
	}
	if at := c.ExpiresAt.Value; at != nil && !at.After(tx.Now) {
		return fault.Field("expires_at", "expires_at must be in the future")
	}
	c.ExpiresAt.Apply(&d.ExpiresAt)
	return patch.Parse(c.Kind, &d.Kind, text.OneOf("kind", Waiver, Medical, Attachment))
}

// Draft announces a document.
type Draft struct {
	Changes
	Filename string `json:"filename"`
	// FieldID is the file or image field whose value the document becomes once it is uploaded.
	FieldID *uuid.UUID `json:"-"`
}

// Create announces a document. One that is not uploaded within a day is dropped.
func Create(tx *postgres.Tx, customerID uuid.UUID, draft Draft) (*Document, error) {
	d := &Document{
		ID:         postgres.NewID(),
		CustomerID: customerID,
		FieldID:    draft.FieldID,
		Kind:       Attachment,
		Status:     Pending,
	}
	name, err := text.RequiredLine("filename", 255)(draft.Filename)
	if err != nil {
		return nil, err
	}
	if _, err := d.field(tx); err != nil {
		return nil, err
	}
	if err := draft.apply(tx, d); err != nil {
		return nil, err
	}
	d.Filename, err = vault.Seal(tx, customerID, name)
	if err != nil {
		return nil, err
	}
	return d, rows.Create(tx, d)
}

// field returns the type of the field that the document is for, or File if it is for none.
func (d *Document) field(tx *postgres.Tx) (customfield.Type, error) {
	if d.FieldID == nil {
		return customfield.File, nil
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return "", fmt.Errorf("read the custom fields: %w", err)
	}
	f := fields.Find(d.FieldID.String())
	if f == nil || !f.Type.Uploaded() {
		return "", fault.Field("field", "field must be a custom field of the type file or image")
	}
	return f.Type, nil
}

// Update changes a document's kind or expiry.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Document, error) {
	return rows.Modify(tx, id, "updated", func(d *Document) error { return changes.apply(tx, d) })
}

// Delete hides a document at once, and has its file removed.
func Delete(tx *postgres.Tx, id uuid.UUID) error {
	d, err := retire(tx, id, "deleted", Deleted)
	if err != nil {
		return err
	}
	return RemovalWorkflow.Start(tx, d.ID, d.CustomerID, outbox.RefTo(tx, d.ID))
}

// retire gives a document its final status, and empties the field whose value it is.
func retire(tx *postgres.Tx, id uuid.UUID, verb string, status Status) (*Document, error) {
	d, err := rows.Modify(tx, id, verb, func(d *Document) error {
		d.Status = status
		return nil
	})
	if err != nil || d.FieldID == nil {
		return d, err
	}
	c, err := customer.Lock(tx, d.CustomerID)
	if fault.Has(err, fault.NotFound) {
		return d, nil
	}
	if err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	if uploadIn(c, *d.FieldID) != d.ID {
		return d, nil
	}
	return d, d.setField(tx, nil)
}

func uploadIn(c *customer.Customer, fieldID uuid.UUID) uuid.UUID {
	var upload customfield.Upload
	_ = json.Unmarshal(c.CustomValues[fieldID], &upload) // no value, no upload
	return upload.DocumentID
}

func (d *Document) setField(tx *postgres.Tx, value json.RawMessage) error {
	_, err := customer.Modify(tx, d.CustomerID, "updated", func(c *customer.Customer) error {
		c.CustomValues = c.CustomValues.With(*d.FieldID, value)
		return nil
	})
	return err
}
