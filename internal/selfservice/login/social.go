package login

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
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

// Social logs in the person that a provider has vouched for, signing them up if need be. The provider's word that
// an email address is verified counts as a code would. Without that word, the outcome is a code to the address.
func (s *Service) Social(ctx context.Context, person oidc.Person, choices SocialChoices) (Outcome, error) {
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Outcome, error) {
		form := application{
			Applicant: applicantOf(person, choices),
			Identity:  &account.Identity{Issuer: person.Issuer, Subject: person.Subject},
		}
		login, err := optional(account.ByIdentity(tx, person.Issuer, person.Subject))
		if err != nil {
			return Outcome{}, err
		}
		email, invalid := contact.Parse(contact.Email, person.Email, "")
		switch {
		case login != nil:
			return s.socialAgain(tx, form, login, person)
		case invalid != nil || person.EmailRefuted:
			return Outcome{}, fault.New(fault.Forbidden,
				"The provider has not confirmed an email address for this login")
		case person.EmailVerified:
			tokens, err := s.admitSocial(tx, form, email, true)
			return Outcome{Tokens: tokens}, err
		}
		return s.askToProve(tx, form, email)
	})
}

func applicantOf(person oidc.Person, choices SocialChoices) Applicant {
	first, last := customer.SplitName(person.Name)
	mailbox, _, _ := strings.Cut(person.Email, "@")
	return Applicant{
		Email:            person.Email,
		FirstName:        cmp.Or(person.GivenName, first, mailbox),
		LastName:         cmp.Or(person.FamilyName, last),
		Language:         choices.Language,
		AcceptTerms:      choices.AcceptTerms,
		MarketingConsent: choices.MarketingConsent,
		Device:           choices.Device,
	}
}

// askToProve sends a code to an address that the provider does not vouch for. Only someone who has a login here
// needs no terms.
func (s *Service) askToProve(tx *postgres.Tx, form application, email contact.Address) (Outcome, error) {
	l, err := optional(loginAt(tx, email))
	if err != nil {
		return Outcome{}, err
	}
	to := message.Recipient{Address: email, Language: text.English}
	if language, err := text.ParseLanguage(form.Applicant.Language); err == nil {
		to.Language = language
	}
	if l == nil {
		if _, err := form.Applicant.normalise(tx); err != nil {
			return Outcome{}, err
		}
	} else if to.Concealed, err = l.Account.UsedElsewhere(tx); err != nil {
		return Outcome{}, fmt.Errorf("look for the account's other records: %w", err)
	}
	return s.awaitCode(tx, to, form)
}

// socialAgain logs in someone whose identity is linked to an account. The link stands for the account's email
// address, so it opens no record that this address has left.
func (s *Service) socialAgain(
	tx *postgres.Tx, form application, login *account.Account, person oidc.Person,
) (Outcome, error) {
	l, err := optional(loginOfAccount(tx, login.ID))
	if err != nil {
		return Outcome{}, err
	}
	vouched, _ := contact.Parse(contact.Email, person.Email, "") // one that cannot be read is none
	if !person.EmailVerified {
		vouched = contact.Address{}
	}
	var tokens session.Tokens
	switch {
	case l == nil:
		return s.socialElsewhere(tx, form, login, vouched)
	case !l.Held() && !l.Replaced(contact.Email):
		tokens, err = s.startSession(tx, l.Record, form.Applicant.Device)
	case l.Claims(vouched):
		form.PasswordHash = login.PasswordHash
		form.Confirmation = &confirmation{AccountID: login.ID, Device: form.Applicant.Device}
		tokens, err = s.confirm(tx, form, vouched)
	default:
		return s.askToConfirm(tx, l, vouched, form, form.Applicant.Device)
	}
	return Outcome{Tokens: tokens}, err
}

// socialElsewhere signs up an account that other organisations know. The identity may have been linked by a code that
// one of them could read, so it counts as proof here only if the provider vouches for the account's address.
func (s *Service) socialElsewhere(
	tx *postgres.Tx, form application, login *account.Account, vouched contact.Address,
) (Outcome, error) {
	email, _ := login.Get(contact.Email)
	if vouched != email {
		form.Applicant.Email = email.Value
		return s.askToProve(tx, form, email)
	}
	tokens, err := s.admitSocial(tx, form, email, true)
	return Outcome{Tokens: tokens}, err
}

// joinSocially gives an account whose email address has been proved its record in this organisation.
func (s *Service) joinSocially(tx *postgres.Tx, form application, login *account.Account) (session.Tokens, error) {
	email, _ := login.Get(contact.Email)
	form.Applicant.Email = email.Value
	if !form.Applicant.AcceptTerms {
		return session.Tokens{}, ErrTerms
	}
	record, err := takeRecord(tx, form.Applicant, email)
	if err != nil {
		return session.Tokens{}, err
	}
	return s.join(tx, form.Applicant, login, record, email)
}

// admitSocial links an identity to the account of the email address that has been proved for it, and logs that in.
func (s *Service) admitSocial(
	tx *postgres.Tx, form application, email contact.Address, trusted bool,
) (session.Tokens, error) {
	l, err := optional(loginAt(tx, email))
	if err != nil {
		return session.Tokens{}, err
	}
	if l != nil && l.Resets(email) {
		if l, err = enterByCode(tx, l, email, trusted); err != nil {
			return session.Tokens{}, err
		}
		if err := form.linkIdentity(tx, l.Account); err != nil {
			return session.Tokens{}, err
		}
		return s.startSession(tx, l.Record, form.Applicant.Device)
	}
	if l != nil && l.Accepts(email) { // the address names a login that it may not take over
		return session.Tokens{}, errEmailInUse
	}
	login, err := takeAccount(tx, email, trusted)
	if err != nil {
		return session.Tokens{}, err
	}
	if err := form.linkIdentity(tx, login); err != nil {
		return session.Tokens{}, err
	}
	return s.joinSocially(tx, form, login)
}
