// Package verification proves that someone receives what is sent to an address, with one-time codes.
// Codes are checked here, in PostgreSQL; the workflow that sends and times them never sees one.
package verification

import (
	"crypto/hmac"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "verifications",
	Export: datamap.Export{Section: "verifications", Omit: []string{"sealed", "code_hash"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteSessions)},
	Merge: func(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
		if err := CancelAll(tx, source); err != nil {
			return err
		}
		return datamap.Move(tx, table, source, target)
	},
	Hide: CancelAll,
}}}

// Purpose says what a right code leads to.
type Purpose string

// The purposes.
const (
	ContactChange Purpose = "contact_change"
	SignUp        Purpose = "sign_up"
	PasswordReset Purpose = "password_reset"
)

// Status is where a verification stands.
type Status string

// The statuses.
const (
	Pending   Status = "pending"
	Verified  Status = "verified"
	Expired   Status = "expired"
	Cancelled Status = "cancelled"
)

// MaxAttempts is how many guesses one code allows.
const MaxAttempts = 5

// Refusals of a code.
var (
	ErrNone  = fault.New(fault.Invalid, "No code is pending, or it has expired. Please request a new one.")
	ErrWrong = fault.New(fault.Invalid, "Invalid verification code")
)

// Verification is one address waiting to be proved.
type Verification struct {
	ID         uuid.UUID
	CustomerID *uuid.UUID
	Purpose    Purpose
	Medium     contact.Medium
	Status     Status
	Sealed     []byte // a sealed Secret, until the status is final
	CodeHash   []byte
	Attempts   int
	MessageID  uuid.UUID
	NoticeID   *uuid.UUID
	ExpiresAt  time.Time
	CreatedAt  time.Time
}

// Secret is the personal part of a verification.
type Secret struct {
	To message.Recipient `json:"to"`
	// Payload is what the purpose needs once the code is right.
	Payload json.RawMessage `json:"payload"`
}

// Read decodes the payload.
func (s Secret) Read(payload any) error {
	if json.Unmarshal(s.Payload, payload) != nil {
		return fmt.Errorf("a verification's payload is not a %T", payload)
	}
	return nil
}

// Codes issues one-time codes.
type Codes struct {
	TTL time.Duration
	// Rate limits codes per customer, and again per address.
	Rate ratelimit.Rate
}

// Issue starts a verification and its workflow.
func (c Codes) Issue(tx *postgres.Tx, purpose Purpose, to message.Recipient, payload any) (*Verification, error) {
	encoded, err := json.Marshal(payload)
	if err != nil {
		return nil, fmt.Errorf("a %T cannot be a verification's payload", payload)
	}
	v := &Verification{
		ID:         postgres.NewID(),
		CustomerID: postgres.NullID(to.CustomerID),
		Purpose:    purpose,
		Medium:     to.Address.Medium,
		Status:     Pending,
	}
	v.Sealed, err = vault.Seal(tx, to.CustomerID, Secret{To: to, Payload: encoded})
	if err != nil {
		return nil, err
	}
	if err := c.newCode(tx, v, to); err != nil {
		return nil, err
	}
	if err := tx.Create(v).Error; err != nil {
		return nil, err
	}
	return v, v.workflow().
		Start(tx, v.ID, to.CustomerID, Input{Ref: outbox.RefTo(tx, v.ID), State: v.state(tx.RealNow)})
}

// Resend replaces a pending verification's code, which restarts its timer and its attempts.
func (c Codes) Resend(tx *postgres.Tx, v *Verification) error {
	secret, err := v.Open(tx)
	if err != nil {
		return err
	}
	if _, err := message.Drop(tx, v.MessageID, message.Superseded); err != nil {
		return err
	}
	if err := c.newCode(tx, v, secret.To); err != nil {
		return err
	}
	return v.store(tx)
}

func (c Codes) newCode(tx *postgres.Tx, v *Verification, to message.Recipient) error {
	if to.CustomerID != uuid.Nil {
		if err := c.Rate.Of("codes", to.CustomerID.String()).Take(tx); err != nil {
			return err
		}
	}
	if err := c.Rate.Of("codes", to.Address.Value).Take(tx); err != nil {
		return err
	}
	// A reset code alone opens an account, so it is longer.
	digits, template := 6, "verification_code"
	if v.Purpose == PasswordReset {
		digits, template = 8, "password_reset"
	}
	number, err := rand.Int(rand.Reader, big.NewInt(int64(math.Pow10(digits))))
	if err != nil {
		return err
	}
	code := fmt.Sprintf("%0*d", digits, number)
	v.CodeHash, v.Attempts, v.ExpiresAt = v.hash(tx, code), 0, tx.RealNow.Add(c.TTL)
	v.MessageID, err = message.Stage(tx, message.Draft{
		To: to, Template: template, Lifetime: c.TTL, Secrets: message.Values{"code": code},
		Values: message.Values{"minutes": strconv.Itoa(int(math.Ceil(c.TTL.Minutes())))},
	})
	return err
}

func (v *Verification) hash(tx *postgres.Tx, code string) []byte {
	return tx.Keys.Hash("code", v.ID.String(), code)
}

const live = "status = 'pending' AND expires_at > ?"

// Lock returns a pending verification, locked.
func Lock(tx *postgres.Tx, purpose Purpose, id uuid.UUID) (*Verification, error) {
	query := tx.Locked().Where("id = ? AND purpose = ?", id, purpose).Where(live, tx.RealNow)
	return postgres.One[Verification](query, ErrNone)
}

// LockLatest returns a customer's newest pending verification of a kind, locked.
func LockLatest(tx *postgres.Tx, customerID uuid.UUID, purpose Purpose, medium contact.Medium) (*Verification, error) {
	query := tx.Locked().Where("customer_id = ? AND purpose = ? AND medium = ?", customerID, purpose, medium)
	return postgres.One[Verification](query.Where(live, tx.RealNow).Order("id DESC"), ErrNone)
}

// AllPending returns a customer's pending verifications for a purpose.
func AllPending(tx *postgres.Tx, customerID uuid.UUID, purpose Purpose) ([]Verification, error) {
	query := tx.Where("customer_id = ? AND purpose = ?", customerID, purpose).Where(live, tx.RealNow)
	return postgres.All[Verification](query)
}

// Open returns a pending verification's secret.
func (v *Verification) Open(tx *postgres.Tx) (Secret, error) { return vault.Open[Secret](tx, v.Sealed) }

// Check tests a code, and returns the secret if it is right. The row's lock makes parallel guesses run one after
// the other. A wrong code commits the transaction, so that the guess counts: change nothing before calling.
func (v *Verification) Check(tx *postgres.Tx, code string) (Secret, error) {
	if v.Attempts >= MaxAttempts {
		return Secret{}, &fault.Error{
			Kind:       fault.RateLimited,
			Message:    "Too many wrong codes. Please request a new one.",
			RetryAfter: v.ExpiresAt.Sub(tx.RealNow),
		}
	}
	if !hmac.Equal(v.CodeHash, v.hash(tx, strings.TrimSpace(code))) {
		v.Attempts++
		if err := tx.Rewrite(v); err != nil {
			return Secret{}, fmt.Errorf("count the wrong code: %w", err)
		}
		return Secret{}, postgres.CommitAnyway(ErrWrong)
	}
	secret, err := v.Open(tx)
	if err != nil {
		return Secret{}, err
	}
	return secret, v.Close(tx, Verified)
}

// Close gives the verification its final status and tells its workflow.
func (v *Verification) Close(tx *postgres.Tx, status Status) error {
	v.Status, v.Sealed, v.CodeHash = status, nil, nil
	// A verified code has arrived, even if its delivery is not recorded yet.
	if status != Verified {
		if _, err := message.Drop(tx, v.MessageID, message.Expired); err != nil {
			return err
		}
	}
	return v.store(tx)
}

// Notify stages a message that the workflow sends once it sees the verification succeed.
func (v *Verification) Notify(tx *postgres.Tx, notice message.Draft) error {
	id, err := message.Stage(tx, notice)
	if err != nil {
		return err
	}
	v.NoticeID = &id
	return tx.Rewrite(v)
}

// cause names what has just been stored, for the signal to the workflow.
func (v *Verification) cause() string {
	if v.Status == Pending {
		return "code_resent"
	}
	return "code_" + string(v.Status)
}

func (v *Verification) store(tx *postgres.Tx) error {
	if err := tx.Rewrite(v); err != nil {
		return err
	}
	if v.Status == Expired {
		return nil // only the workflow expires it, so it knows already
	}
	return v.workflow().SignalThat(tx, v.ID, v.cause())
}

// CancelLatest cancels a customer's pending verification of a kind, if there is one.
func CancelLatest(tx *postgres.Tx, customerID uuid.UUID, purpose Purpose, medium contact.Medium) error {
	v, err := LockLatest(tx, customerID, purpose, medium)
	if errors.Is(err, ErrNone) {
		return nil
	}
	if err != nil {
		return err
	}
	return v.Close(tx, Cancelled)
}

// CancelAll cancels a customer's pending verifications.
func CancelAll(tx *postgres.Tx, customerID uuid.UUID) error {
	pending, err := postgres.All[Verification](tx.Locked().Where("customer_id = ? AND status = ?", customerID, Pending))
	if err != nil {
		return fmt.Errorf("find the pending verifications: %w", err)
	}
	for _, v := range pending {
		if err := v.Close(tx, Cancelled); err != nil {
			return fmt.Errorf("cancel a verification: %w", err)
		}
	}
	return nil
}
