package login

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// Presence is somewhere that a customer is logged in: a device, or a session that named none.
type Presence struct {
	ID           uuid.UUID `json:"device_id" doc:"The device's ID, or the session's if the login named no device"`
	Name         string    `json:"device_name" doc:"Without a device, what the browser or app calls itself"`
	Platform     string    `json:"platform"`
	IsCurrent    bool      `json:"is_current"`
	LastActiveAt time.Time `json:"last_active_at"`
	LoggedInAt   time.Time `json:"logged_in_at"`
	IP           *string   `json:"login_ip" doc:"With its end masked"`
	Place        *string   `json:"login_location" doc:"Null without a GeoIP database"`
}

// Presences lists where a customer is logged in, the most recently used first.
func (s *Service) Presences(tx *postgres.Tx, customerID uuid.UUID) ([]Presence, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return nil, err
	}
	devices, err := device.ListOf(tx, customerID)
	if err != nil {
		return nil, err
	}
	sessions, err := session.AllOfCustomer(tx, customerID)
	if err != nil {
		return nil, fmt.Errorf("read the sessions: %w", err)
	}
	presences, seen := []Presence{}, map[uuid.UUID]bool{}
	for _, live := range sessions {
		id := cmp.Or(postgres.IDOf(live.DeviceID), live.ID)
		if seen[id] {
			continue
		}
		seen[id] = true
		p, err := s.presenceOf(tx, live, c.Language)
		if err != nil {
			return nil, err
		}
		p.ID = id
		for _, d := range devices.Devices {
			if d.ID == id {
				p.Name, p.Platform, p.IsCurrent, p.LastActiveAt = d.Name, d.Platform, d.IsCurrent, d.LastActiveAt
			}
		}
		presences = append(presences, p)
	}
	return presences, nil
}

func (s *Service) presenceOf(tx *postgres.Tx, live session.Session, language text.Language) (Presence, error) {
	origin, err := vault.Open[actor.Origin](tx, live.Origin)
	return Presence{
		ID:           live.ID,
		Name:         origin.UserAgent,
		IsCurrent:    live.ID == tx.Actor.SessionID,
		LastActiveAt: live.LastActiveAt,
		LoggedInAt:   live.CreatedAt,
		IP:           text.OrNil(masked(origin.IP)),
		Place:        text.OrNil(s.Places.Place(origin.IP, language)),
	}, err
}

func masked(ip netip.Addr) string {
	b := ip.AsSlice()
	switch {
	case ip.Is4():
		return fmt.Sprintf("%d.%d.XX.XX", b[0], b[1])
	case ip.Is6():
		return fmt.Sprintf("%x:%x:XXXX:XXXX::", b[:2], b[2:4])
	}
	return ""
}

// LogOut ends the actor's own session, and the pushes to its device.
func LogOut(tx *postgres.Tx) error {
	d, err := device.Current(tx)
	if errors.Is(err, device.ErrNotFound) {
		return session.End(tx)
	}
	if err != nil {
		return err
	}
	return device.LogOut(tx, d.ID)
}

// LogOutOf ends one of a customer's presences, and alerts them.
func LogOutOf(tx *postgres.Tx, customerID uuid.UUID, reference string) error {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return err
	}
	d, err := device.Find(tx, customerID, reference)
	switch {
	case errors.Is(err, device.ErrNotFound):
		id, _ := uuid.Parse(reference)
		ended, err := session.EndOne(tx, customerID, id)
		if err != nil {
			return fmt.Errorf("end the session: %w", err)
		}
		if !ended {
			return device.ErrNotFound
		}
		return alert(tx, c, "session_ended", nil)
	case err != nil:
		return err
	case d.Status != device.Active:
		return nil
	}
	if err := device.LogOut(tx, d.ID); err != nil {
		return err
	}
	return alert(tx, c, "device_logged_out", message.Values{"device": cmp.Or(d.Name, d.Platform, d.DeviceID)})
}

// LogOutEverywhere ends all sessions of a customer's account, in every organisation, and alerts them.
func LogOutEverywhere(tx *postgres.Tx, customerID uuid.UUID) error {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return err
	}
	if err := session.EndAllOfCustomer(tx, c.ID); err != nil {
		return fmt.Errorf("end the sessions: %w", err)
	}
	err = tx.AsSystem(func() error { return session.EndOthersOfAccount(tx, postgres.IDOf(c.AccountID)) })
	if err != nil {
		return fmt.Errorf("end the sessions in other organisations: %w", err)
	}
	// A change of address that an intruder has begun must not survive.
	if err := verification.CancelAll(tx, c.ID); err != nil {
		return err
	}
	return alert(tx, c, "logged_out_everywhere", nil)
}

// alert audits what has happened, and sends the template of the same name to the login's address: by SMS if mail
// bounces.
func alert(tx *postgres.Tx, c *customer.Customer, event string, values message.Values) error {
	return tx.AsSystem(func() error {
		l, err := customer.LoginOf(tx, c)
		if err != nil {
			return err
		}
		to, known := l.AlertAddress(), l.Addresses()
		bounces, err := message.IsSuppressed(tx, message.Email, to.Value, message.Security)
		if err != nil {
			return err
		}
		if phone, verifiedAt := known.Get(contact.Phone); bounces && verifiedAt != nil {
			to = phone
		}
		draft := message.Draft{To: message.To(c, to), Template: event, Values: values}
		if _, err := message.Queue(tx, draft); err != nil {
			return err
		}
		return audit.Record(tx, audit.Change{Entity: "customer", Verb: event, ID: c.ID, CustomerID: c.ID})
	})
}
