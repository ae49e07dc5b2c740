package login

import (
	"cmp"
	"context"
	"crypto/hmac"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Personal(
		"invitations",
		datamap.Export{Section: "invitations", Omit: []string{"address_hash"}},
		datamap.Move,
	),
}}

const (
	invitationPurpose  = "invitation"
	invitationLifetime = 14 * 24 * time.Hour
	// InvitationPath is where an invitation's link leads; the token follows it.
	InvitationPath = "/invitation/"
)

var errInvitationOver = fault.New(fault.Gone, "This invitation has been used or has expired")

// Invitation offers a login to someone whom staff have entered. Following its link proves the address.
type Invitation struct {
	ID          uuid.UUID      `json:"-"`
	CustomerID  uuid.UUID      `json:"-"`
	Medium      contact.Medium `json:"medium" enum:"email,phone"`
	AddressHash []byte         `json:"-"`
	ExpiresAt   time.Time      `json:"expires_at"`
	AcceptedAt  *time.Time     `json:"accepted_at"`
	CreatedAt   time.Time      `json:"created_at"`
}

var invitations = audit.Rows[Invitation]{
	Entity: "invitation", Missing: errInvitationOver,
	IDs: func(i *Invitation) (uuid.UUID, uuid.UUID) { return i.ID, i.CustomerID },
}

// Invite sends a customer the link with which they choose a password.
func (s *Service) Invite(tx *postgres.Tx, customerID uuid.UUID) (*Invitation, error) {
	return s.InviteInBatch(tx, customerID, nil)
}

// InviteInBatch is Invite for one of many, whose messages leave with their batch.
func (s *Service) InviteInBatch(tx *postgres.Tx, customerID uuid.UUID, batchID *uuid.UUID) (*Invitation, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	address := c.Best()
	switch {
	case c.AccountID != nil:
		return nil, fault.New(fault.Conflict, "This customer already has a login")
	case address.Value == "":
		return nil, fault.Field("email", "An invitation needs an email address or a mobile number")
	}
	if err := s.Codes.Rate.Of("invitations", address.Value).Take(tx); err != nil {
		return nil, err
	}
	i := &Invitation{
		ID:          postgres.NewID(),
		CustomerID:  c.ID,
		Medium:      address.Medium,
		AddressHash: tx.Keys.Hash(invitationPurpose, address.Value),
		ExpiresAt:   tx.RealNow.Add(invitationLifetime),
	}
	token := tx.Keys.Issue(invitationPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: i.ID})
	link := s.BaseURL + InvitationPath + token + "?lang=" + string(c.Language)
	draft := message.Draft{To: message.To(c, address), Template: "invitation", Secrets: message.Values{"link": link}}
	draft.BatchID = batchID
	if _, err := message.Queue(tx, draft); err != nil {
		return nil, err
	}
	return i, invitations.Create(tx, i)
}

// Acceptance is what an invited person adds to their record.
type Acceptance struct {
	Password         string `json:"password"`
	AcceptTerms      bool   `json:"accept_terms"`
	Email            string `json:"email,omitempty" doc:"Needed if the record has none"`
	FirstName        string `json:"first_name,omitempty" doc:"Needed if the record has none"`
	LastName         string `json:"last_name,omitempty"`
	Phone            string `json:"phone,omitempty"`
	Language         string `json:"language,omitempty"`
	MarketingConsent *bool  `json:"marketing_consent,omitempty"`
}

// withInvitation runs work, as the system, on the record that a token invites to and the address it went to.
func (s *Service) withInvitation(
	ctx context.Context,
	token string,
	work func(*postgres.Tx, *Invitation, *customer.Customer) error,
) error {
	ticket, ok := s.DB.Keys.Redeem(invitationPurpose, token)
	if !ok {
		return errNoInvitation
	}
	return s.DB.Tx(actor.AsSystem(ctx, ticket.OrgID), func(tx *postgres.Tx) error {
		i, c, err := openInvitation(tx, ticket.ID)
		if err != nil {
			return err
		}
		return work(tx, i, c)
	})
}

var errNoInvitation = fault.New(fault.NotFound, "This invitation is not valid")

// Invited returns the record that an invitation's token is for, if it can still be accepted.
func Invited(tx *postgres.Tx, token string) (*customer.Customer, error) {
	ticket, ok := tx.Keys.Redeem(invitationPurpose, token)
	if !ok {
		return nil, errNoInvitation
	}
	_, c, err := openInvitation(tx, ticket.ID)
	return c, err
}

// openInvitation returns an invitation that can still be accepted, and its record, locked.
func openInvitation(tx *postgres.Tx, id uuid.UUID) (*Invitation, *customer.Customer, error) {
	i, err := invitations.Get(tx, id)
	if err != nil {
		return nil, nil, err
	}
	c, err := optional(customer.Lock(tx, i.CustomerID))
	if err != nil {
		return nil, nil, fmt.Errorf("lock the customer: %w", err)
	}
	if c == nil {
		return nil, nil, errInvitationOver
	}
	address, _ := c.Get(i.Medium)
	used := i.AcceptedAt != nil || c.AccountID != nil
	sameAddress := hmac.Equal(i.AddressHash, tx.Keys.Hash(invitationPurpose, address.Value))
	if used || !sameAddress || !tx.RealNow.Before(i.ExpiresAt) {
		return nil, nil, errInvitationOver
	}
	return i, c, nil
}

// AcceptInvitation gives the invited record a login, and logs it in.
func (s *Service) AcceptInvitation(ctx context.Context, token string, a Acceptance) (tokens session.Tokens, err error) {
	// The invitation is checked first, because hashing is slow. It must not run inside a transaction either.
	var (
		email  string
		system actor.Actor
	)
	err = s.withInvitation(ctx, token, func(tx *postgres.Tx, _ *Invitation, c *customer.Customer) (err error) {
		system = tx.Actor
		email, err = contact.ParseEmail(cmp.Or(c.Email, a.Email))
		return err
	})
	if err != nil {
		return tokens, err
	}
	hash, err := s.hashFor(actor.With(ctx, system), email, a.Password)
	if err != nil {
		return tokens, err
	}
	err = s.withInvitation(ctx, token, func(tx *postgres.Tx, i *Invitation, c *customer.Customer) error {
		proved, _ := c.Get(i.Medium)
		form := application{PasswordHash: hash, Applicant: Applicant{
			Email:            cmp.Or(c.Email, a.Email),
			Phone:            cmp.Or(c.Phone, a.Phone),
			FirstName:        cmp.Or(c.FirstName, a.FirstName),
			LastName:         a.LastName,
			Language:         a.Language,
			AcceptTerms:      a.AcceptTerms,
			MarketingConsent: a.MarketingConsent,
		}}
		// An invitation may leave through the organisation's own provider, so its proof is not trusted elsewhere.
		login, err := loginFor(tx, form, proved, false)
		if err != nil {
			return err
		}
		tokens, err = s.join(tx, form.Applicant, login, c, proved)
		if err != nil {
			return err
		}
		_, err = invitations.Modify(tx, i.ID, "accepted", func(i *Invitation) error {
			i.AcceptedAt = &tx.Now
			return nil
		})
		return err
	})
	return tokens, err
}
