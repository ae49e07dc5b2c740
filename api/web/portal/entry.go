package portal

import (
	"context"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

var (
	addressField     = form.Of(form.Text, "address").As("Email or phone").Must().Completes("username")
	codeField        = form.Of(form.Text, "code").Must().Completes("one-time-code")
	newPasswordField = form.Of(form.Secret, "password").Must().Completes("new-password")
	firstNameField   = form.Of(form.Text, "first_name").Must()
	lastNameField    = form.Of(form.Text, "last_name")
)

// credentials are what the forms around the login ask for.
type credentials struct {
	Address  string `json:"address"`
	Password string `json:"password"`
	Code     string `json:"code"`
}

func (c credentials) identifier() login.Identifier {
	if strings.Contains(c.Address, "@") {
		return login.Identifier{Email: c.Address}
	}
	return login.Identifier{Phone: c.Address}
}

func entryLink(v *panel.Visit, label, path string) panel.Link {
	return panel.Link{Text: v.T(label), URL: entry(v, path)}
}

// entry returns the address of a page that needs no login, and so has to name the organisation.
func entry(v *panel.Visit, path string) string { return prefix + path + "?o=" + v.Org.ID.String() }

func logIn(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{
		Forms: panel.One(&panel.Form{
			ID: "login", Submit: "Log in", Quiet: true,
			Fields: []form.Field{addressField, form.Of(form.Secret, "password").Must().Completes("current-password")},
			Do: panel.Call(func(ctx context.Context, c credentials) error {
				return v.Enter(v.App.Login.Customer(ctx, c.identifier(), c.Password, nil))
			}),
		}),
		Links: []panel.Link{entryLink(v, "Create an account", "/signup"), entryLink(v, "Forgot your password?", "/forgot")},
	}), nil
}

func signUp(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	type application struct {
		login.Applicant
		Password string `json:"password"`
	}
	texts, err := consent.CurrentTexts(tx)
	var sections []panel.Section
	for _, t := range texts {
		if t.Kind == consent.Terms {
			sections = append(sections, textSection(v, t))
		}
	}
	return append(sections, panel.Section{
		Forms: panel.One(&panel.Form{
			ID: "signup", Submit: "Create an account", Quiet: true,
			Fields: []form.Field{
				firstNameField.Completes("given-name"), lastNameField.Must().Completes("family-name"),
				form.Of(form.Email, "email").Must().Completes("email"), form.Of(form.Phone, "phone").Completes("tel"), newPasswordField,
				form.Of(form.Check, "accept_terms").As("I accept the terms").Must(), form.Of(form.Check, "marketing_consent").As("Send me news and offers"),
			},
			Do: panel.Call(func(ctx context.Context, a application) error {
				a.Language = string(v.Language)
				outcome, err := v.App.Login.SignUp(ctx, a.Applicant, a.Password)
				if err == nil && outcome.VerificationID != uuid.Nil {
					v.Next = entry(v, "/verify/"+outcome.VerificationID.String())
					return nil
				}
				return v.Enter(outcome.Tokens, err)
			}),
		}),
		Links: []panel.Link{entryLink(v, "Log in", "/login")},
	}), err
}

// finishSignUp is for someone whom the studio already knows, and who has to show that the address is theirs.
func finishSignUp(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{Text: v.T("We already know you. Enter the code that we have just sent you."), Forms: panel.One(&panel.Form{
		ID: "code", Submit: "Enter the code", Quiet: true, Fields: []form.Field{codeField},
		Do: panel.Call(func(ctx context.Context, c credentials) error {
			return v.Enter(v.App.Login.CompleteSignUp(ctx, v.ID("id"), c.Code))
		}),
	})}), nil
}

func forgot(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{Forms: panel.One(&panel.Form{
		ID: "forgot", Submit: "Send a code", Done: "If this address has an account, a code is on its way.", Fields: []form.Field{addressField},
		Do: panel.Call(func(ctx context.Context, c credentials) error {
			v.Next = entry(v, "/reset")
			return v.App.Login.ForgotPassword(ctx, c.identifier())
		}),
	}), Links: []panel.Link{entryLink(v, "Log in", "/login")}}), nil
}

func reset(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{
		Forms: panel.One(&panel.Form{
			ID: "reset", Submit: "Change password", Fields: []form.Field{addressField, codeField, newPasswordField.As("New password")},
			Do: panel.Call(func(ctx context.Context, c credentials) error {
				v.Next = entry(v, "/login")
				return v.App.Login.ResetPassword(ctx, c.identifier(), c.Code, c.Password)
			}),
		}),
		Links: []panel.Link{entryLink(v, "Send a code", "/forgot")},
	}), nil
}

func closed(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{Text: v.T("Your data will be erased in %d days. Until then, the link in our message restores your account.", graceDays(v))}), nil
}

// local returns a link of Kith's without its host, which may not be the one that the reader uses.
func local(link string) string {
	parsed, err := url.Parse(link)
	if err != nil || link == "" {
		return ""
	}
	return parsed.RequestURI()
}
