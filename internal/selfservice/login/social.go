package login

import (
	"cmp"
	"context"
	"strings"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/oidc"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// SocialChoices are what a social login needs from the person in case it is their first.
type SocialChoices struct {
	AcceptTerms      bool   `json:"accept_terms,omitempty"`
	MarketingConsent *bool  `json:"marketing_consent,omitempty"`
	Language         string `json:"language,omitempty"`

	Device *device.Registration `json:"device,omitempty"`
}

// Social logs in the person that a provider has vouched for, signing them up if need be. The provider's
// word that an email address is verified counts as a code would.
func (s *Service) Social(ctx context.Context, person oidc.Person, choices SocialChoices) (session.Tokens, error) {
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (session.Tokens, error) {
		login, err := socialLogin(tx, person)
		if err != nil {
			return session.Tokens{}, err
		}
		record, err := optional(customer.ByAccount(tx, login.ID))
		if err != nil {
			return session.Tokens{}, err
		}
		if record != nil {
			return s.startSession(tx, record, choices.Device)
		}
		if !choices.AcceptTerms {
			return session.Tokens{}, ErrTerms
		}
		// Every way of changing an account's email verifies it, so this one is proved.
		email, _ := login.Get(contact.Email)
		record, err = optional(customer.ByAddress(tx, email))
		if err != nil {
			return session.Tokens{}, err
		}
		first, last := customer.SplitName(person.Name)
		mailbox, _, _ := strings.Cut(email.Value, "@")
		return s.join(tx, Applicant{
			Email:            email.Value,
			FirstName:        cmp.Or(person.GivenName, first, mailbox),
			LastName:         cmp.Or(person.FamilyName, last),
			Language:         choices.Language,
			AcceptTerms:      true,
			MarketingConsent: choices.MarketingConsent,
			Device:           choices.Device,
		}, login, record, email)
	})
}

func socialLogin(tx *postgres.Tx, person oidc.Person) (*account.Account, error) {
	login, err := optional(account.ByIdentity(tx, person.Issuer, person.Subject))
	if login != nil || err != nil {
		return login, err
	}
	email, err := contact.Parse(contact.Email, person.Email, "")
	if err != nil || !person.EmailVerified {
		return nil, fault.New(fault.Forbidden, "The provider has not confirmed an email address for this login")
	}
	login, err = account.ForProvenEmail(tx, email.Value)
	if err != nil {
		return nil, err
	}
	return login, login.Link(tx, person.Issuer, person.Subject)
}
