package me

import (
	"context"
	"net/url"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

const passCookie = "kith_pass"

var (
	emailField = form.Of(form.Email, "email").Must().Completes("username").Focused()
	codeField  = form.Of(form.Text, "code").Must().Completes("one-time-code")
)

// credentials are what the package's forms ask for.
type credentials struct {
	Email           string `json:"email"`
	Password        string `json:"password"`
	CurrentPassword string `json:"current_password"`
	Code            string `json:"code"`
}

// entry returns the address of a page that needs no login. It names the organisation, and where to go afterwards.
func entry(c *ui.Context, path string) string {
	query := url.Values{"o": {c.Org.ID.String()}}
	if next := c.Query("next"); next != "" {
		query.Set("next", next)
	}
	return "/admin/login" + path + "?" + query.Encode()
}

func logIn(c *ui.Context) []ui.Block {
	f := &ui.Form{
		Submit: "Log in", Quiet: true,
		Fields: []form.Field{emailField, form.Of(form.Secret, "password").Must().Completes("current-password")},
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			outcome, err := c.App.Login.Staff(ctx, given.Email, given.Password, "")
			if err != nil {
				return err
			}
			if outcome.Pass == "" {
				return c.LogIn(outcome.Tokens)
			}
			c.SetCookie(passCookie, outcome.Pass, login.PassLifetime)
			return c.GoTo(entry(c, "/code"))
		}),
	}
	forgotten := ui.Buttons{{Label: c.T("Forgot your password?"), URL: entry(c, "/forgot")}}
	return []ui.Block{ui.Card{Blocks: []ui.Block{f, forgotten}}}
}

func askForCode(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	m, err := login.PassHolder(tx, c.Cookie(passCookie))
	if fault.Has(err, fault.Unauthenticated) {
		again := ui.Action{Label: c.T("Log in"), URL: entry(c, "")}
		return []ui.Block{ui.Section("", ui.Empty{Text: c.Explain(err), Actions: []ui.Action{again}})}, nil
	}
	if err != nil {
		return nil, err
	}
	f := &ui.Form{
		Submit: "Log in", Quiet: true, Cancel: entry(c, ""), Fields: []form.Field{codeField.Focused()},
		Do: ui.Call(func(ctx context.Context, given credentials) error { return enterWithCode(ctx, c, given.Code) }),
	}
	enrolment, err := m.PendingEnrolment(tx)
	if err != nil {
		return nil, err
	}
	if enrolment == nil {
		text := c.T("Enter the code from your authenticator app, or one of your recovery codes.")
		return []ui.Block{ui.Card{Text: text, Blocks: []ui.Block{f}}}, nil
	}
	card, err := enrolmentCard(c, enrolment, f)
	return []ui.Block{ui.Notice{Tone: ui.Plain, Text: c.T("Your organisation requires a second factor.")}, card}, err
}

func enterWithCode(ctx context.Context, c *ui.Context, code string) error {
	outcome, err := c.App.Login.StaffWithCode(ctx, c.Cookie(passCookie), code)
	if err != nil {
		return err
	}
	c.SetCookie(passCookie, "", 0)
	if err := c.LogIn(outcome.Tokens); err != nil || outcome.RecoveryCodes == nil {
		return err
	}
	return showRecoveryCodes(c, outcome.RecoveryCodes, c.Local(c.Query("next")))
}

func forgot(c *ui.Context) []ui.Block {
	f := &ui.Form{
		Submit: "Send a link", Fields: []form.Field{emailField}, Next: entry(c, ""), Cancel: entry(c, ""),
		Done: "If this is a staff member's address, a link is on its way. It works for an hour.",
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			return c.App.Login.ForgotStaffPassword(ctx, given.Email)
		}),
	}
	text := c.T("If no mail arrives, an admin can set a password for you.")
	return []ui.Block{ui.Card{Text: text, Blocks: []ui.Block{f}}}
}
