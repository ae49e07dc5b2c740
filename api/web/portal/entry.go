package portal

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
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

// entry returns the address of a page that needs no login, and so has to name the organisation.
func entry(c *ui.Context, path string) string { return prefix + path + "?o=" + c.Org.ID.String() }

// entryCard returns a form over links to other such pages.
func entryCard(f *ui.Form, links ...ui.Action) ui.Card {
	return ui.Card{Blocks: []ui.Block{f, ui.Buttons(links)}}
}

func loginLink(c *ui.Context) ui.Action {
	return ui.Action{Label: c.T("Log in"), URL: entry(c, "/login")}
}

func forgotLink(c *ui.Context) ui.Action {
	return ui.Action{Label: c.T("Forgot your password?"), URL: entry(c, "/forgot")}
}

// codePage is where a sign-up or a login goes on that waits for a code.
func codePage(c *ui.Context, verificationID uuid.UUID) string {
	return entry(c, "/verify/"+verificationID.String())
}

func logIn(c *ui.Context) []ui.Block {
	f := &ui.Form{
		ID: "login", Submit: "Log in", Quiet: true,
		Fields: []form.Field{addressField, form.Of(form.Secret, "password").Must().Completes("current-password")},
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			tokens, err := c.App.Login.Customer(ctx, given.identifier(), given.Password, nil)
			if id := login.CodeAwaited(err); id != uuid.Nil {
				return c.GoTo(codePage(c, id))
			}
			if err != nil {
				return err
			}
			return enter(c, tokens)
		}),
	}
	mayBeClosed := c.Refusal != nil && errors.Is(c.Refusal, account.ErrNotFound)
	return []ui.Block{
		ui.When[ui.Block](mayBeClosed, ui.Notice{
			Tone: ui.Warn,
			Text: c.T("Did you close your account in the last %d days? Then do not register: the link in our "+
				"message restores it, with your balance.", graceDays(c)),
			Actions: []ui.Action{{Label: c.T("Send the link again"), URL: entry(c, "/restore")}},
		}),
		entryCard(f, ui.Action{Label: c.T("Create an account"), URL: entry(c, "/signup")}, forgotLink(c)),
		socialCard(c, false),
	}
}

// enter logs a customer in. From then on their profile's language applies, until they choose another in the footer.
func enter(c *ui.Context, tokens session.Tokens) error {
	c.ForgetLanguage()
	return c.LogIn(tokens)
}

func forgot(c *ui.Context) []ui.Block {
	return []ui.Block{entryCard(&ui.Form{
		ID: "forgot", Submit: "Send a code", Done: "If this address has an account, a code is on its way.",
		Fields: []form.Field{addressField}, Next: entry(c, "/reset"),
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			return c.App.Login.ForgotPassword(ctx, given.identifier())
		}),
	}, loginLink(c))}
}

// resendRestoreLink is forgot for someone who has closed their account.
func resendRestoreLink(c *ui.Context) []ui.Block {
	return []ui.Block{entryCard(&ui.Form{
		ID: "restore", Submit: "Send the link again", Fields: []form.Field{addressField}, Next: entry(c, "/login"),
		Done: "If an account with this address can still be restored, the link is on its way.",
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			return c.App.Login.ForgotPassword(ctx, given.identifier())
		}),
	}, loginLink(c))}
}

func reset(c *ui.Context) []ui.Block {
	card := entryCard(&ui.Form{
		ID: "reset", Submit: "Change password", Next: entry(c, "/login"), Done: "Your password is set. Log in with it.",
		Fields: []form.Field{addressField, codeField, newPasswordField.As("New password")},
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			return c.App.Login.ResetPassword(ctx, given.identifier(), given.Code, given.Password)
		}),
	}, ui.Action{Label: c.T("Send a code"), URL: entry(c, "/forgot")})
	card.Text = c.T("No code? If you have confirmed your mobile number or your email address, ask with that one. " +
		"If the studio knows you but you have no login, create an account.")
	return []ui.Block{card}
}

func closed(c *ui.Context) []ui.Block {
	return []ui.Block{ui.Card{Text: c.T(
		"Your data will be erased in %d days. Until then, the link in our message restores your account.", graceDays(c),
	)}}
}

// local returns a link of Kith's without its host, which may not be the one that the reader uses.
func local(link string) string {
	parsed, err := url.Parse(link)
	if err != nil || link == "" {
		return ""
	}
	return parsed.RequestURI()
}
