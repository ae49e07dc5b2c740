// Package scan records the codes that customers scan and the rewards that they redeem.
package scan

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "scans",
	Export: datamap.Export{Section: "scans", Omit: []string{"pseudonym"}, Sealed: []string{"details"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.AnonymiseAppointments, "details = NULL")},
	Merge:  datamap.Move,
}, {
	Name:   "redeemed_rewards",
	Export: datamap.Export{Section: "redeemed_rewards", Omit: []string{"pseudonym"}, Sealed: []string{"description"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.CloseWallet)},
	Merge:  datamap.Move,
}}}

const (
	// clockSlack allows for a scanner whose clock is ahead.
	clockSlack = 5 * time.Minute
	// maxPushAge is how old a scan may be for its customer to be told of the result.
	maxPushAge = time.Hour
)

// Scan is one attempt to have a code accepted.
type Scan struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Pseudonym  *uuid.UUID `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	OutletID   *uuid.UUID `json:"-"`
	Successful bool       `json:"successful"`
	Sealed     []byte     `json:"-" gorm:"column:details"` // sealed Details
	ScannedAt  time.Time  `json:"scanned_at"`
	CreatedAt  time.Time  `json:"created_at"`
}

// Details are the personal part of a scan.
type Details struct {
	Code     string    `json:"code,omitempty"`
	Location *Location `json:"location,omitempty" doc:"Kept only if the customer has agreed to that"`
}

// Location is where a scan was made.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

var scans = audit.Rows[Scan]{
	Entity: "scan", Missing: fault.New(fault.NotFound, "Scan not found"),
	IDs: func(s *Scan) (uuid.UUID, uuid.UUID) { return s.ID, postgres.IDOf(s.CustomerID) },
}

// Attempt describes a new scan.
type Attempt struct {
	Successful bool `json:"successful"`
	Details
	ScannedAt *time.Time `json:"scanned_at,omitempty" doc:"Now by default"`
	OutletID  *uuid.UUID `json:"-"`
}

// Record stores a scan, and pushes its result to the customer's devices.
func Record(tx *postgres.Tx, customerID uuid.UUID, a Attempt) (_ *Scan, err error) {
	s := &Scan{
		ID:         postgres.NewID(),
		CustomerID: &customerID,
		OutletID:   a.OutletID,
		Successful: a.Successful,
		ScannedAt:  *cmp.Or(a.ScannedAt, &tx.Now),
	}
	if a.Code, err = text.Line("code", 2000)(a.Code); err != nil {
		return nil, err
	}
	if l := a.Location; l != nil && (l.Latitude < -90 || l.Latitude > 90 || l.Longitude < -180 || l.Longitude > 180) {
		return nil, fault.Field("location", "location needs a latitude from -90 to 90 and a longitude from -180 to 180")
	}
	if s.ScannedAt.After(tx.Now.Add(clockSlack)) || s.ScannedAt.Year() < 1970 {
		return nil, fault.Field("scanned_at", "scanned_at must be in the past, and after 1970")
	}
	// Withdrawing consent takes the same lock, so it cannot happen between the check and the insert.
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	consents, err := consent.Current(tx, customerID)
	if err != nil {
		return nil, fmt.Errorf("read the consents: %w", err)
	}
	if !consents.Granted(consent.Location) {
		a.Location = nil
	}
	if s.Sealed, err = vault.Seal(tx, customerID, a.Details); err != nil {
		return nil, err
	}
	if err := scans.Create(tx, s); err != nil {
		return nil, fmt.Errorf("store the scan: %w", err)
	}
	if tx.Now.Sub(s.ScannedAt) > maxPushAge {
		return s, nil
	}
	return s, pushResult(tx, c, s)
}

func pushResult(tx *postgres.Tx, c *customer.Customer, s *Scan) error {
	if devices, err := device.Reachable(tx, c.ID); err != nil || len(devices) == 0 {
		return err
	}
	template := "scan_refused"
	if s.Successful {
		template = "scan_accepted"
	}
	_, err := message.Send(tx, c, message.Composition{Channel: message.Push, Template: template})
	return err
}

// Statistics sum up a customer's scans and rewards.
type Statistics struct {
	Total, Successful int64
	Last              *time.Time
	Redeemed          int64 // minor units
}

// StatisticsOf returns a customer's statistics.
func StatisticsOf(tx *postgres.Tx, customerID uuid.UUID) (*Statistics, error) {
	return postgres.One[Statistics](tx.Raw(`
		SELECT count(*) AS total, count(*) FILTER (WHERE successful) AS successful, max(scanned_at) AS last,
			(SELECT coalesce(sum(amount), 0)::bigint FROM redeemed_rewards WHERE customer_id = ?) AS redeemed
		FROM scans WHERE customer_id = ?`, customerID, customerID), customer.ErrNotFound)
}
