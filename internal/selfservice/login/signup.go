package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// ErrTerms refuses a sign-up without the terms.
var ErrTerms = fault.Field("accept_terms", "accept_terms must be true to sign up")

// Applicant is what a person says about themselves when they sign up.
type Applicant struct {
	Email            string `json:"email"`
	FirstName        string `json:"first_name"`
	LastName         string `json:"last_name,omitempty"`
	Phone            string `json:"phone,omitempty"`
	Language         string `json:"language,omitempty"`
	AcceptTerms      bool   `json:"accept_terms"`
	MarketingConsent *bool  `json:"marketing_consent,omitempty"`
	WaiverSignature  string `json:"waiver_signature,omitempty" doc:"Their name, to sign the current waiver"`

	Device *device.Registration `json:"device,omitempty"`
}

func (a Applicant) changes() customer.Changes {
	return customer.Changes{
		Email:     patch.To(a.Email),
		Phone:     patch.To(a.Phone),
		FirstName: patch.To(a.FirstName),
		LastName:  patch.To(a.LastName),
		Language:  patch.Field[string]{Set: a.Language != "", Value: a.Language},
	}
}

// normalise checks the applicant by the rules for customers, and returns them as one.
func (a Applicant) normalise(tx *postgres.Tx) (*customer.Customer, error) {
	c := new(customer.Customer)
	if err := a.changes().Apply(tx, c); err != nil {
		return nil, err
	}
	switch {
	case c.Email == "":
		return nil, fault.Field("email", "email is required")
	case c.FirstName == "":
		return nil, fault.Field("first_name", "first_name must not be empty")
	case !a.AcceptTerms:
		return nil, ErrTerms
	}
	return c, a.Device.Check()
}

// Outcome is the result of a sign-up: tokens, or a code that has to be entered first.
type Outcome struct {
	Tokens         session.Tokens
	VerificationID uuid.UUID
	SentTo         contact.Address
}

// application is a sign-up that waits for its code.
type application struct {
	Applicant    Applicant `json:"applicant"`
	PasswordHash string    `json:"password_hash"`
}

// SignUp makes a login and a record. If there is a record with the applicant's email or phone, or a
// login with their email and another password, that address must be proved first.
func (s *Service) SignUp(ctx context.Context, applicant Applicant, secret string) (Outcome, error) {
	var (
		wanted *customer.Customer
		known  *account.Account
	)
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		wanted, err = applicant.normalise(tx)
		if err != nil {
			return err
		}
		_, _, err = claimable(tx, wanted)
		if err != nil {
			return err
		}
		known, err = optional(account.ByAddress(tx, contact.Address{Medium: contact.Email, Value: wanted.Email}))
		return err
	})
	if err != nil {
		return Outcome{}, err
	}
	hash, err := password.Hash(ctx, "password", secret)
	if err != nil {
		return Outcome{}, err
	}
	if known != nil {
		// The same hash is what tells the later steps that the applicant knows this login's password.
		err := s.checkPassword(ctx, wanted.Email, known.PasswordHash, secret)
		switch {
		case err == nil:
			hash = known.PasswordHash
		case !errors.Is(err, errCredentials):
			return Outcome{}, err
		}
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Outcome, error) {
		return s.apply(tx, wanted, application{Applicant: applicant, PasswordHash: hash})
	})
}

func (s *Service) apply(tx *postgres.Tx, wanted *customer.Customer, form application) (Outcome, error) {
	email := contact.Address{Medium: contact.Email, Value: wanted.Email}
	// In this order a parallel sign-up that has made the login is also seen to have made the record.
	login, err := optional(account.ByAddress(tx, email))
	if err != nil {
		return Outcome{}, err
	}
	record, address, err := claimable(tx, wanted)
	if err != nil {
		return Outcome{}, err
	}
	otherPassword := login != nil && login.PasswordHash != form.PasswordHash

	var to message.Recipient
	switch {
	case otherPassword && address.Medium == contact.Phone:
		return Outcome{}, contact.Email.InUse() // one code cannot prove two addresses
	case record != nil:
		language := cmp.Or(wanted.Language, record.Language)
		to = message.Recipient{CustomerID: record.ID, Address: address, Language: language}
	case otherPassword:
		to = message.Recipient{Address: email, Language: cmp.Or(wanted.Language, text.English)}
	default:
		if login == nil {
			login, err = account.Create(tx, wanted.Email, wanted.Phone, form.PasswordHash)
			if err != nil {
				return Outcome{}, err
			}
		}
		tokens, err := s.join(tx, form.Applicant, login, nil, contact.Address{})
		return Outcome{Tokens: tokens}, err
	}
	v, err := s.Codes.Issue(tx, verification.SignUp, to, form)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{VerificationID: v.ID, SentTo: to.Address}, nil
}

// claimable returns the record that has the applicant's email, or else their phone, and that address.
// A record that someone already logs in to is refused.
func claimable(tx *postgres.Tx, wanted *customer.Customer) (*customer.Customer, contact.Address, error) {
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		address, _ := wanted.Get(medium)
		record, err := optional(customer.ByAddress(tx, address))
		if err != nil {
			return nil, contact.Address{}, err
		}
		if record == nil {
			continue
		}
		if record.AccountID != nil {
			return nil, address, medium.InUse()
		}
		return record, address, nil
	}
	return nil, contact.Address{}, nil
}

// CompleteSignUp finishes the sign-up that a code was sent for. The ID ties the code to that attempt
// and its password, so a second sign-up with another password cannot use it.
func (s *Service) CompleteSignUp(ctx context.Context, verificationID uuid.UUID, code string) (session.Tokens, error) {
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (session.Tokens, error) {
		v, err := verification.Lock(tx, verification.SignUp, verificationID)
		if err != nil {
			return session.Tokens{}, err
		}
		secret, err := v.Check(tx, code)
		if err != nil {
			return session.Tokens{}, err
		}
		var form application
		if err := secret.Read(&form); err != nil {
			return session.Tokens{}, err
		}
		login, err := loginFor(tx, form, secret.To.Address)
		if err != nil {
			return session.Tokens{}, err
		}
		record, err := optional(customer.ByAddress(tx, secret.To.Address))
		if err != nil {
			return session.Tokens{}, err
		}
		return s.join(tx, form.Applicant, login, record, secret.To.Address)
	})
}

// SignUpCodeSentTo returns where the code of a pending sign-up went. That is an address which the applicant gave.
func SignUpCodeSentTo(tx *postgres.Tx, verificationID uuid.UUID) (contact.Address, error) {
	v, err := verification.Lock(tx, verification.SignUp, verificationID)
	if err != nil {
		return contact.Address{}, err
	}
	secret, err := v.Open(tx)
	return secret.To.Address, err
}

// ResendSignUpCode replaces the code of a pending sign-up.
func (s *Service) ResendSignUpCode(tx *postgres.Tx, verificationID uuid.UUID) error {
	v, err := verification.Lock(tx, verification.SignUp, verificationID)
	if err != nil {
		return err
	}
	return s.Codes.Resend(tx, v)
}

// loginFor returns the account of an applicant who has proved an address, with the password they chose.
func loginFor(tx *postgres.Tx, form application, proved contact.Address) (*account.Account, error) {
	wanted, err := form.Applicant.normalise(tx)
	if err != nil {
		return nil, err
	}
	login, err := optional(account.ByAddress(tx, contact.Address{Medium: contact.Email, Value: wanted.Email}))
	if err != nil {
		return nil, fmt.Errorf("look up the login: %w", err)
	}
	switch {
	case login == nil:
		login, err = account.Create(tx, wanted.Email, wanted.Phone, form.PasswordHash)
		if err != nil {
			return nil, err
		}
	case login.PasswordHash == form.PasswordHash:
	// The applicant knows this login's password.
	case proved.Medium == contact.Email:
		login, err = account.ForProvenEmail(tx, proved.Value)
		if err != nil {
			return nil, err
		}
		if err := login.SetPassword(tx, form.PasswordHash); err != nil {
			return nil, err
		}
	default:
		return nil, contact.Email.InUse()
	}
	return login, login.Verify(tx, proved)
}

// join links a login to the record that it has proved its own, or to a new one, and logs it in.
func (s *Service) join(
	tx *postgres.Tx,
	applicant Applicant,
	login *account.Account,
	record *customer.Customer,
	proved contact.Address,
) (session.Tokens, error) {
	link := func(c *customer.Customer) error {
		if c.AccountID != nil && *c.AccountID != login.ID {
			return proved.Medium.InUse()
		}
		c.AccountID = &login.ID
		if proved.Value != "" {
			c.Put(proved, &tx.Now)
		}
		return nil
	}
	var err error
	if record == nil {
		record, err = customer.CreateWith(tx, func(c *customer.Customer) error {
			attribute(tx, c.ID)
			if err := applicant.changes().Apply(tx, c); err != nil {
				return err
			}
			return link(c)
		})
	} else {
		attribute(tx, record.ID)
		record, err = customer.Modify(tx, record.ID, "claimed", func(c *customer.Customer) error {
			if err := applicant.fill(tx, c); err != nil {
				return err
			}
			return link(c)
		})
	}
	if err != nil {
		return session.Tokens{}, err
	}
	choices := patch.Given(map[consent.Purpose]*bool{
		consent.Terms:     &applicant.AcceptTerms,
		consent.Marketing: applicant.MarketingConsent,
	})
	if err := consent.Record(tx, record.ID, "sign_up", choices); err != nil {
		return session.Tokens{}, err
	}
	if err := signWaiver(tx, record.ID, applicant.WaiverSignature); err != nil {
		return session.Tokens{}, err
	}
	return s.startSession(tx, record, applicant.Device)
}

func signWaiver(tx *postgres.Tx, customerID uuid.UUID, signature string) error {
	if signature == "" {
		return nil
	}
	texts, err := consent.CurrentTexts(tx)
	if err != nil {
		return fmt.Errorf("read the current texts: %w", err)
	}
	i := slices.IndexFunc(texts, func(t consent.Text) bool { return t.Kind == consent.Waiver })
	if i < 0 {
		return nil
	}
	_, err = consent.Accept(tx, customerID, texts[i].ID, "sign_up", consent.Evidence{Signature: signature})
	return err
}

// fill adds to a claimed record what it lacks. What staff entered stands, except for the language.
func (a Applicant) fill(tx *postgres.Tx, c *customer.Customer) error {
	wanted, err := a.normalise(tx)
	if err != nil {
		return err
	}
	c.Kind = customer.Regular
	c.FirstName, c.LastName = cmp.Or(c.FirstName, wanted.FirstName), cmp.Or(c.LastName, wanted.LastName)
	c.Language = cmp.Or(wanted.Language, c.Language)
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		offered, _ := wanted.Get(medium)
		holder, err := optional(customer.ByAddress(tx, offered))
		if err != nil {
			return err
		}
		if current, _ := c.Get(medium); current.Value == "" && holder == nil {
			c.Change(offered)
		}
	}
	return nil
}

// optional turns a missing account or customer into nil.
func optional[T any](row *T, err error) (*T, error) {
	if errors.Is(err, account.ErrNotFound) || errors.Is(err, customer.ErrNotFound) {
		err = nil
	}
	return row, err
}
