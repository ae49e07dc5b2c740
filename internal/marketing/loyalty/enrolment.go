package loyalty

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Enrolment is a customer's joining of the programme.
type Enrolment struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	Metadata   []byte    `json:"-"`
	FreeValues []byte    `json:"-"`
	CreatedAt  time.Time `json:"created_at"`
}

var enrolments = audit.Rows[Enrolment]{
	Entity: "enrolment",
	IDs:    func(e *Enrolment) (uuid.UUID, uuid.UUID) { return e.ID, e.CustomerID },
}

func enrolmentOf(tx *postgres.Tx, customerID uuid.UUID) (*Enrolment, error) {
	return postgres.One[Enrolment](tx.Where("customer_id = ?", customerID), errNone)
}

// Enrol records that a locked customer has joined.
func Enrol(tx *postgres.Tx, customerID uuid.UUID, metadata Metadata) (*Enrolment, error) {
	_, err := enrolmentOf(tx, customerID)
	if err == nil {
		return nil, fault.New(fault.Conflict, "User with this userId already exists")
	}
	if !errors.Is(err, errNone) {
		return nil, fmt.Errorf("look for an enrolment: %w", err)
	}
	e := &Enrolment{ID: postgres.NewID(), CustomerID: customerID}
	if e.Metadata, err = metadata.seal(tx, customerID); err != nil {
		return nil, err
	}
	return e, enrolments.Create(tx, e)
}

// FreeValues returns those values of a customer's profile that no custom field holds, by their paths.
func FreeValues(tx *postgres.Tx, customerID uuid.UUID) (Metadata, error) {
	values := Metadata{}
	e, err := enrolmentOf(tx, customerID)
	if errors.Is(err, errNone) {
		return values, nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the enrolment: %w", err)
	}
	stored, err := vault.Open[Metadata](tx, e.FreeValues)
	if err != nil {
		return nil, fmt.Errorf("open the free values: %w", err)
	}
	maps.Copy(values, stored)
	return values, nil
}

// SetFreeValues replaces a locked customer's FreeValues, and enrols them if they have not joined.
func SetFreeValues(tx *postgres.Tx, customerID uuid.UUID, values Metadata) error {
	e, err := enrolmentOf(tx, customerID)
	if errors.Is(err, errNone) {
		e, err = Enrol(tx, customerID, nil)
	}
	if err != nil {
		return err
	}
	if e.FreeValues, err = vault.Seal(tx, customerID, values); err != nil {
		return err
	}
	return tx.Rewrite(e)
}

// mergeEnrolments fills the gaps in the target's values from the source's.
func mergeEnrolments(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	values, err := FreeValues(tx, source)
	if err != nil {
		return fmt.Errorf("read the source's values: %w", err)
	}
	own, err := FreeValues(tx, target)
	if err != nil {
		return fmt.Errorf("read the target's values: %w", err)
	}
	if err := datamap.MoveMissing()(tx, table, source, target); err != nil {
		return fmt.Errorf("move the enrolment: %w", err)
	}
	if len(values) == 0 {
		return nil
	}
	maps.Copy(values, own)
	return SetFreeValues(tx, target, values)
}
