// Package erasure removes a person. A request blanks and hides their record in one transaction;
// a workflow then waits out the grace period, applies the data map, verifies, and signs a receipt.
package erasure

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name: "erasures",
		Export: datamap.Export{
			Section: "erasure_requests",
			Omit:    []string{"originals", "pseudonym", "counts", "findings", "receipt", "signature"},
		},
		Erase: []datamap.Erase{datamap.Keep("the receipt, which holds IDs and counts only")},
		Merge: datamap.Move,
	},
	{
		Name:   "erased_contacts",
		Owner:  "erasure_id IN (SELECT e.id FROM erasures e WHERE e.customer_id = ?)",
		Export: datamap.Export{Withheld: "exists only for people who are being erased or are gone"},
		Erase:  []datamap.Erase{datamap.Keep("keyed hashes that keep an import from bringing the person back")},
		Merge:  datamap.Stay,
	},
}}

// Workflow carries out one erasure.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Erasure", Queue: outbox.Interactive, Kept: outbox.ByRowAndErrand}

// ErrNotFound means that there is no such erasure.
var ErrNotFound = fault.New(fault.NotFound, "Erasure not found")

// Status is where an erasure stands.
type Status string

// The statuses.
const (
	Scheduled Status = "scheduled" // in its grace period, and can be undone
	Running   Status = "running"
	Completed Status = "completed"
	Restored  Status = "restored"
)

// Counts are the rows and objects that each step changed, by table or object prefix.
type Counts map[datamap.Step]map[string]int64

// Erasure is one request to erase one customer.
type Erasure struct {
	ID             uuid.UUID
	CustomerID     uuid.UUID
	MergedIDs      postgres.Array[uuid.UUID]
	ParentID       *uuid.UUID
	Status         Status
	RequestedBy    actor.Kind
	Dormant        bool   // the retention rule has asked for it
	Originals      []byte // sealed originals
	Pseudonym      *uuid.UUID
	ConfirmationID *uuid.UUID
	Confirmation   string
	Counts         Counts    `gorm:"serializer:json"`
	Findings       *Findings `gorm:"serializer:json"` // nil until the first step
	Receipt        []byte
	Signature      []byte
	DueAt          time.Time
	FinishedAt     *time.Time
	CreatedAt      time.Time
}

// originals are what a restore puts back.
type originals struct {
	Customer customer.Customer `json:"customer"`
	Login    *account.Snapshot `json:"login,omitempty"`
	// Notify is where a customer with a login gets their alerts.
	Notify *contact.Address `json:"notify,omitempty"`
}

// addresses lists the email addresses and phone numbers of the record and of its login.
func (o originals) addresses() []string {
	values := []string{o.Customer.Email, o.Customer.Phone}
	if o.Login != nil {
		values = append(values, o.Login.Account.Email, o.Login.Account.Phone)
	}
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

// Service requests and carries out erasures.
type Service struct {
	DB      *postgres.DB
	Blobs   *blob.Store
	Gate    *message.Gate
	Map     datamap.Map
	BaseURL string
	Grace   time.Duration
}

func lock(tx *postgres.Tx, id uuid.UUID) (*Erasure, error) {
	return postgres.One[Erasure](tx.Locked().Where("id = ?", id), ErrNotFound)
}

// audit records a change in the erasure's state, as something that happened to its customer.
func (e *Erasure) audit(tx *postgres.Tx, verb string, details any) error {
	return audit.Record(tx, audit.Change{
		Entity: "customer", Verb: verb, ID: e.CustomerID, CustomerID: e.CustomerID, Details: details,
	})
}

// Suppresses reports whether a normalised email address, phone number or external ID belonged to
// someone who was erased from this organisation. It runs as the system.
func Suppresses(tx *postgres.Tx, value string) (bool, error) {
	hash := SuppressionHash(tx, value)
	return postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM erased_contacts WHERE hash = ?)", hash))
}

// SuppressionHash returns what erased_contacts holds for a value. It differs between organisations.
func SuppressionHash(tx *postgres.Tx, value string) postgres.Bytes {
	return tx.Keys.Hash("erased", tx.Actor.OrgID.String(), value)
}
