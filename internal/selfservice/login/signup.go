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

// application is a sign-up, or a login, that waits for its code.
type application struct {
	Applicant    Applicant `json:"applicant"`
	PasswordHash string    `json:"password_hash"`
	// Identity is that of a social login, which has no password.
	Identity *account.Identity `json:"identity,omitempty"`
	// Confirmation stands in for the Applicant of a login.
	Confirmation *confirmation `json:"confirmation,omitempty"`
}

func (form application) linkIdentity(tx *postgres.Tx, login *account.Account) error {
	if form.Identity == nil {
		return nil
	}
	return login.Link(tx, form.Identity.Issuer, form.Identity.Subject)
}

// SignUp makes a login and a record. If there is a record with the applicant's email or phone, or a
// login with their email and another password, that address must be proved first.
func (s *Service) SignUp(ctx context.Context, applicant Applicant, secret string) (Outcome, error) {
	wanted, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*customer.Customer, error) {
		wanted, err := applicant.normalise(tx)
		if err != nil {
			return nil, err
		}
		_, err = claimOf(tx, wanted)
		return wanted, err
	})
	if err != nil {
		return Outcome{}, err
	}
	hash, err := s.hashFor(ctx, wanted.Email, secret)
	if err != nil {
		return Outcome{}, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Outcome, error) {
		return s.apply(tx, wanted, application{Applicant: applicant, PasswordHash: hash})
	})
}

// hashFor hashes the password that someone has chosen. If it is that of the login with their email address, it returns
// that login's hash: the same hash is what tells the later steps that they know its password.
func (s *Service) hashFor(ctx context.Context, email, secret string) (string, error) {
	hash, err := password.Hash(ctx, "password", secret)
	if err != nil {
		return "", err
	}
	known, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*account.Account, error) {
		return optional(account.ByAddress(tx, contact.Address{Medium: contact.Email, Value: email}))
	})
	if err != nil || known == nil {
		return hash, err
	}
	err = s.checkPassword(ctx, email, known.PasswordHash, secret)
	if errors.Is(err, errCredentials) {
		return hash, nil
	}
	return known.PasswordHash, err
}

func (s *Service) apply(tx *postgres.Tx, wanted *customer.Customer, form application) (Outcome, error) {
	email := contact.Address{Medium: contact.Email, Value: wanted.Email}
	// In this order a parallel sign-up that has made the login is also seen to have made the record.
	login, err := optional(account.ByAddress(tx, email))
	if err != nil {
		return Outcome{}, err
	}
	found, err := claimOf(tx, wanted)
	if err != nil {
		return Outcome{}, err
	}
	otherPassword := login != nil && login.PasswordHash != form.PasswordHash

	to := message.Recipient{Address: cmp.Or(found.address, email), Language: cmp.Or(wanted.Language, text.English)}
	switch {
	case otherPassword && found.address.Medium == contact.Phone:
		return Outcome{}, errEmailInUse // one code cannot prove two addresses
	case found.record != nil:
		to.CustomerID, to.Language = found.record.ID, cmp.Or(wanted.Language, found.record.Language)
	case !otherPassword && found.address.Value == "":
		tokens, err := s.admit(tx, form, contact.Address{}, false)
		return Outcome{Tokens: tokens}, err
	}
	if otherPassword {
		if to.Concealed, err = isShared(tx, login); err != nil {
			return Outcome{}, err
		}
	}
	return s.awaitCode(tx, to, form)
}

func (s *Service) awaitCode(tx *postgres.Tx, to message.Recipient, form application) (Outcome, error) {
	v, err := s.Codes.Issue(tx, verification.SignUp, to, form)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{VerificationID: v.ID, SentTo: to.Address}, nil
}

// CompleteSignUp finishes the sign-up or the login that a code was sent for. The ID ties the code to that attempt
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
		proved := secret.To.Address
		trusted := s.Gate.HidesCodes(proved.Medium)
		switch {
		case form.Confirmation != nil:
			return s.confirm(tx, form, proved)
		case form.Identity != nil:
			return s.admitSocial(tx, form, proved, trusted)
		}
		return s.admit(tx, form, proved, trusted)
	})
}

// SignUpCodeSentTo returns where the code of a pending sign-up went. Unless the applicant gave that address, it is
// masked.
func SignUpCodeSentTo(tx *postgres.Tx, verificationID uuid.UUID) (string, error) {
	v, err := verification.Lock(tx, verification.SignUp, verificationID)
	if err != nil {
		return "", err
	}
	secret, err := v.Open(tx)
	if err != nil {
		return "", err
	}
	var form application
	if err := secret.Read(&form); err != nil {
		return "", err
	}
	if form.Confirmation != nil {
		return secret.To.Address.Masked(), nil
	}
	return secret.To.Address.Value, nil
}

// ResendSignUpCode replaces the code of a pending sign-up.
func (s *Service) ResendSignUpCode(tx *postgres.Tx, verificationID uuid.UUID) error {
	v, err := verification.Lock(tx, verification.SignUp, verificationID)
	if err != nil {
		return err
	}
	return s.Codes.Resend(tx, v)
}

// recordChoices stores what an applicant has agreed to.
func (a Applicant) recordChoices(tx *postgres.Tx, customerID uuid.UUID) error {
	choices := patch.Given(map[consent.Purpose]*bool{
		consent.Terms:     &a.AcceptTerms,
		consent.Marketing: a.MarketingConsent,
	})
	if err := consent.Record(tx, customerID, "sign_up", choices); err != nil {
		return err
	}
	return signWaiver(tx, customerID, a.WaiverSignature)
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

// fill adds to a record what it lacks. What staff entered stands, except for the language. An address that another
// record has, such as a child's, is left out.
func (a Applicant) fill(tx *postgres.Tx, c *customer.Customer) error {
	wanted, err := a.normalise(tx)
	if err != nil {
		return err
	}
	c.Kind = customer.Regular
	c.FirstName, c.LastName = cmp.Or(c.FirstName, wanted.FirstName), cmp.Or(c.LastName, wanted.LastName)
	c.Language = cmp.Or(wanted.Language, c.Language)
	for _, medium := range contact.Media {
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
