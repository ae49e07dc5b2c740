package loyalty

import (
	"errors"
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

var enrolments = audit.Rows[Enrolment]{Entity: "enrolment", IDs: func(e *Enrolment) (uuid.UUID, uuid.UUID) { return e.ID, e.CustomerID }}

func enrolmentOf(tx *postgres.Tx, customerID uuid.UUID) (*Enrolment, error) {
	return postgres.One[Enrolment](tx.Where("customer_id = ?", customerID), errNone)
}

// Enrol records that a locked customer has joined.
func Enrol(tx *postgres.Tx, customerID uuid.UUID, metadata Metadata) (e *Enrolment, err error) {
	if _, err := enrolmentOf(tx, customerID); !errors.Is(err, errNone) {
		return nil, fault.First(err, fault.New(fault.Conflict, "User with this userId already exists"))
	}
	e = &Enrolment{ID: postgres.NewID(), CustomerID: customerID}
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
	} else if err != nil {
		return nil, err
	}
	stored, err := vault.Open[Metadata](tx, e.FreeValues)
	maps.Copy(values, stored)
	return values, err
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
	values, sourceErr := FreeValues(tx, source)
	own, err := FreeValues(tx, target)
	if err := fault.First(sourceErr, err, datamap.MoveMissing()(tx, table, source, target)); err != nil || len(values) == 0 {
		return err
	}
	maps.Copy(values, own)
	return SetFreeValues(tx, target, values)
}
