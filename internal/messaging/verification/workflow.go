package verification

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// One workflow runs under two names, so that operators can tell contact changes from logins.
var (
	ContactChangeWorkflow = outbox.Workflow[Input]{Name: "ContactChange", Queue: outbox.Interactive}
	LoginCodeWorkflow     = outbox.Workflow[Input]{Name: "LoginCode", Queue: outbox.Interactive}
)

// Input starts the workflow.
type Input struct {
	outbox.Ref
	State State `json:"state"`
}

// State is what the workflow needs to know of a verification.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
	MessageID uuid.UUID     `json:"message_id"`
	NoticeID  *uuid.UUID    `json:"notice_id,omitempty"`
}

func (v *Verification) workflow() outbox.Workflow[Input] {
	if v.Purpose == ContactChange {
		return ContactChangeWorkflow
	}
	return LoginCodeWorkflow
}

func (v *Verification) state(now time.Time) State {
	return State{
		Status:    v.Status,
		Remaining: max(0, v.ExpiresAt.Sub(now)),
		MessageID: v.MessageID,
		NoticeID:  v.NoticeID,
	}
}

// Review expires a verification whose time is up, and returns its state.
func Review(tx *postgres.Tx, id uuid.UUID) (State, error) {
	v, err := postgres.One[Verification](tx.Locked().Where("id = ?", id), ErrNone)
	if errors.Is(err, ErrNone) {
		return State{Status: Cancelled}, nil // erased along with its customer
	}
	if err != nil {
		return State{}, err
	}
	if v.Status == Pending && !tx.RealNow.Before(v.ExpiresAt) {
		if err := v.Close(tx, Expired); err != nil {
			return State{}, fmt.Errorf("expire the verification: %w", err)
		}
	}
	return v.state(tx.RealNow), nil
}
