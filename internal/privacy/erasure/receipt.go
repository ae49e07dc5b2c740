package erasure

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Receipt is the signed evidence of an erasure. It holds no personal data.
type Receipt struct {
	Format     string    `json:"format"`
	ErasureID  uuid.UUID `json:"erasure_id"`
	OrgID      uuid.UUID `json:"organisation_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	// MergedIDs are the records that had been merged into the customer's.
	MergedIDs   []uuid.UUID `json:"merged_customer_ids,omitempty"`
	RequestedBy actor.Kind  `json:"requested_by"`
	RequestedAt time.Time   `json:"requested_at"`
	CompletedAt time.Time   `json:"completed_at"`
	// Confirmation is what became of the last message.
	Confirmation string        `json:"confirmation" enum:"sent,failed,dropped,no_address"`
	Steps        []ReceiptStep `json:"steps"`
	Dormant      bool          `json:"dormant,omitempty" doc:"The retention rule has asked for it"`
	// BackupsUntil is empty if Kith keeps no backup that holds the person.
	BackupsUntil date.Date `json:"backups_until,omitempty" doc:"The day on which the last of Kith's own backups that holds the person expires"`
	Findings
}

// ReceiptStep is what one step changed.
type ReceiptStep struct {
	Step    datamap.Step     `json:"step"`
	Count   int64            `json:"count"`
	Details map[string]int64 `json:"details,omitempty"`
}

// Complete signs the receipt of a verified erasure, and files a copy outside the database.
func (s *Service) Complete(ctx context.Context, id uuid.UUID) error {
	if err := s.sign(ctx, id); err != nil {
		return err
	}
	return s.file(ctx, id)
}

func (s *Service) sign(ctx context.Context, id uuid.UUID) error {
	return s.update(ctx, id, func(tx *postgres.Tx, e *Erasure) (err error) {
		if e.Status != Running {
			return errNotRunning
		}
		receipt := Receipt{
			Format:       "kith-erasure-receipt/1",
			ErasureID:    e.ID,
			OrgID:        tx.Actor.OrgID,
			CustomerID:   e.CustomerID,
			MergedIDs:    e.MergedIDs,
			RequestedBy:  e.RequestedBy,
			RequestedAt:  e.CreatedAt,
			CompletedAt:  tx.Now,
			Confirmation: e.Confirmation,
			Dormant:      e.Dormant,
			Findings:     *cmp.Or(e.Findings, new(Findings)),
		}
		receipt.BackupsUntil, err = lastBackupExpiry(tx, e)
		if err != nil {
			return fmt.Errorf("look up the backups: %w", err)
		}
		for _, step := range datamap.Steps {
			counts := e.Counts[step]
			receipt.Steps = append(receipt.Steps, ReceiptStep{Step: step, Count: sum(counts), Details: counts})
		}
		e.Receipt, err = json.Marshal(receipt)
		if err != nil {
			return err
		}
		e.Status, e.Signature, e.Pseudonym, e.FinishedAt = Completed, tx.Keys.Sign(e.Receipt), nil, &tx.Now
		return nil
	})
}

const (
	receiptPurpose = "receipt link"
	// ReceiptPath is where the confirmation's link to the receipt leads; the token follows it.
	ReceiptPath = "/receipts/"
	// KeyPath is where anyone can fetch the key that verifies receipts.
	KeyPath = "/.well-known/kith-receipt-key"
)

// ReceiptLink returns the address at which an erasure's receipt can be read without a login. It never expires.
func (s *Service) ReceiptLink(tx *postgres.Tx, e *Erasure) string {
	return s.BaseURL + ReceiptPath + tx.Keys.Issue(receiptPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: e.ID})
}

// ByReceiptLink returns the erasure that a link's token names. It runs as the system.
func ByReceiptLink(tx *postgres.Tx, token string) (*Erasure, error) {
	ticket, ok := tx.Keys.Redeem(receiptPurpose, token)
	if !ok {
		return nil, ErrNotFound
	}
	return List.One(tx, ticket.ID, ErrNotFound)
}

// SignedReceipt is a receipt with all that is needed to check its signature, named as in the admin API.
type SignedReceipt struct {
	Receipt   Receipt `json:"receipt"`
	Signed    []byte  `json:"signed_receipt" doc:"The receipt's exact bytes"`
	Signature []byte  `json:"signature" doc:"Ed25519, over signed_receipt"`
	PublicKey []byte  `json:"public_key"`
}

var errNoReceipt = fault.New(fault.NotFound, "Receipt not found")

// Signed returns the receipt of an erasure that is complete.
func (e *Erasure) Signed(tx *postgres.Tx) (*SignedReceipt, error) {
	if e.Receipt == nil {
		return nil, errNoReceipt
	}
	signed := &SignedReceipt{Signed: e.Receipt, Signature: e.Signature, PublicKey: tx.Keys.PublicKey()}
	if err := json.Unmarshal(e.Receipt, &signed.Receipt); err != nil {
		return nil, fmt.Errorf("read the receipt: %w", err)
	}
	return signed, nil
}

// Key is the public key that verifies every receipt of an installation.
type Key struct {
	Algorithm string `json:"algorithm" enum:"Ed25519"`
	PublicKey []byte `json:"public_key" doc:"Its 32 bytes"`
	PEM       string `json:"pem" doc:"The same, as OpenSSL reads it"`
}

// Key returns the installation's.
func (s *Service) Key() (Key, error) {
	public := s.DB.Keys.PublicKey()
	der, err := x509.MarshalPKIXPublicKey(public)
	if err != nil {
		return Key{}, fmt.Errorf("encode the public key: %w", err)
	}
	block := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
	return Key{Algorithm: "Ed25519", PublicKey: public, PEM: string(block)}, nil
}
