package login

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const (
	// StaffLinkPath is where the link leads with which a staff member chooses a password; the token follows it.
	StaffLinkPath           = "/staff-password/"
	staffInvitationLifetime = 7 * 24 * time.Hour
	staffResetLifetime      = time.Hour
)

var errStaffLinkOver = fault.New(fault.Gone, "This link has been used or has expired")

// staffLinkPurpose ties a link to the member's address and password, so that a change of either ends it.
func staffLinkPurpose(m *staff.Member) string { return "staff link " + m.Email + " " + m.PasswordHash }

// minuteOf is how a link carries its expiry.
func minuteOf(t time.Time) uint32 { return uint32(t.Unix() / 60) } //nolint:gosec // fits for 8,000 years

func (s *Service) sendStaffLink(tx *postgres.Tx, m *staff.Member, template string, lifetime time.Duration) error {
	if err := s.Codes.Rate.Of("codes", staffLogin(tx.Actor.OrgID, m.Email)).Take(tx); err != nil {
		return err
	}
	o, err := org.Current(tx)
	if err != nil {
		return err
	}
	ticket := keyring.Ticket{OrgID: o.ID, ID: m.ID, Serial: minuteOf(tx.RealNow.Add(lifetime))}
	link := s.BaseURL + StaffLinkPath + tx.Keys.Issue(staffLinkPurpose(m), ticket) + "?lang=" + string(o.Language)
	address := contact.Address{Medium: contact.Email, Value: m.Email}
	_, err = message.Queue(tx, message.Draft{
		To: message.Recipient{Address: address, Name: m.Name, Language: o.Language}, Template: template,
		Secrets: message.Values{"link": link}, Lifetime: lifetime,
	})
	return err
}

// InviteStaff sends a staff member the link with which they choose a password.
func (s *Service) InviteStaff(tx *postgres.Tx, id uuid.UUID) error {
	m, err := staff.Get(tx, id)
	if err != nil {
		return err
	}
	canEmail, err := s.Gate.CanEmail(tx)
	switch {
	case err != nil:
		return fmt.Errorf("look for a provider: %w", err)
	case m.Email == "" || !m.Active:
		return fault.New(fault.Conflict, "Only active staff with an email address can be invited")
	case !canEmail:
		return fault.New(fault.Conflict, "No provider sends email yet. Add one, or set a password for them.")
	}
	if err := s.sendStaffLink(tx, m, "staff_invitation", staffInvitationLifetime); err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{Entity: "staff", Verb: "invited", ID: m.ID})
}

// ForgotStaffPassword sends a reset link. It answers alike whether or not the address is a staff member's, and also
// when too many have been asked for.
func (s *Service) ForgotStaffPassword(ctx context.Context, email string) error {
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		address, err := contact.Parse(contact.Email, email, "")
		if err != nil {
			return err
		}
		m, err := staff.ByEmail(tx, address.Value)
		if err != nil {
			return err
		}
		return s.sendStaffLink(tx, m, "staff_password_reset", staffResetLifetime)
	})
	if fault.Has(err, fault.Invalid) || fault.Has(err, fault.NotFound) || fault.Has(err, fault.RateLimited) {
		return nil
	}
	return err
}

// LinkedStaff returns the staff member, locked, whom a link that still works is for. It runs as the system.
func LinkedStaff(tx *postgres.Tx, token string) (*staff.Member, error) {
	m, err := staff.Lock(tx, keyring.ClaimedID(token))
	if errors.Is(err, staff.ErrNotFound) {
		return nil, errStaffLinkOver
	}
	if err != nil {
		return nil, err
	}
	ticket, genuine := tx.Keys.Redeem(staffLinkPurpose(m), token)
	if !genuine || !m.Active || ticket.Serial <= minuteOf(tx.RealNow) {
		return nil, errStaffLinkOver
	}
	return m, nil
}

// ResetStaffPassword sets a password with the token of an invitation or a reset, and ends the member's sessions.
// Their second factor stays.
func (s *Service) ResetStaffPassword(ctx context.Context, token, next string) error {
	orgID, wellFormed := keyring.ClaimedOrganisation(token)
	if !wellFormed {
		return fault.Field("token", "token must be the last part of the link's path")
	}
	ctx = actor.AsSystem(ctx, orgID)
	linked := func(tx *postgres.Tx) (*staff.Member, error) { return LinkedStaff(tx, token) }
	// The link is checked first, because hashing is slow.
	if _, err := postgres.Get(ctx, s.DB, linked); err != nil {
		return err
	}
	hash, err := password.Hash(ctx, "new_password", next)
	if err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		m, err := linked(tx)
		if err != nil {
			return err
		}
		tx.Attribute(actor.Actor{Kind: actor.KindStaff, ID: m.ID})
		if err := setStaffPassword(tx, m, hash); err != nil {
			return err
		}
		return s.failures(staffLogin(orgID, m.Email)).Reset(tx)
	})
}

func setStaffPassword(tx *postgres.Tx, m *staff.Member, hash string) error {
	if _, err := staff.Update(tx, m.ID, staff.Changes{PasswordHash: patch.To(hash)}); err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{Entity: "staff", Verb: "password_changed", ID: m.ID})
}

// Recovery is the way back in for an admin who has lost theirs.
type Recovery struct {
	OrgID    uuid.UUID `json:"org_id"`
	Email    string    `json:"admin_email"`
	Password string    `json:"admin_password"`
}

// RecoverAdmin gives an admin a random password, and takes their second factor and their sessions away. It is for
// whoever runs the server. The email address may be empty if the context's organisation has one active admin.
func (s *Service) RecoverAdmin(ctx context.Context, email string) (Recovery, error) {
	r := Recovery{OrgID: actor.From(ctx).OrgID, Password: rand.Text()}
	hash, err := password.Hash(ctx, "password", r.Password)
	if err != nil {
		return Recovery{}, err
	}
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		m, err := adminCalled(tx, email)
		if err != nil {
			return err
		}
		r.Email = m.Email
		if err := staff.DropSecondFactor(tx, m.ID); err != nil {
			return err
		}
		if err := setStaffPassword(tx, m, hash); err != nil {
			return err
		}
		if err := s.wrongCodes(m.ID).Reset(tx); err != nil {
			return fmt.Errorf("forget the wrong codes: %w", err)
		}
		return s.failures(staffLogin(r.OrgID, m.Email)).Reset(tx)
	})
	return r, err
}

func adminCalled(tx *postgres.Tx, email string) (*staff.Member, error) {
	admins, err := staff.Active.Where("role = ? AND email <> ''", actor.Admin).All(tx)
	if err != nil {
		return nil, fmt.Errorf("read the admins: %w", err)
	}
	addresses := make([]string, len(admins))
	for i, m := range admins {
		if strings.EqualFold(m.Email, email) || email == "" && len(admins) == 1 {
			return &admins[i], nil
		}
		addresses[i] = m.Email
	}
	return nil, fault.New(fault.Invalid, "Name one of the organisation's admins: %s", strings.Join(addresses, ", "))
}
