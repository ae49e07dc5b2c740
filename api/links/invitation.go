package links

import (
	"cmp"
	"context"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func askToJoin(c *ui.Context, tx *postgres.Tx) (blocks []ui.Block, err error) {
	invited, err := login.Invited(tx, token(c))
	if err != nil {
		return nil, err
	}
	c.Language = invited.Language
	c.Page.Title = c.T("Set up your account")
	texts, err := consent.CurrentTexts(tx)
	if err != nil {
		return nil, err
	}
	for _, t := range texts {
		if t.Kind == consent.Terms {
			title := cmp.Or(t.Title, c.Word(t.Kind))
			blocks = append(blocks, ui.Section(title, ui.Document{Title: title, Text: t.Body}))
		}
	}
	join := func(ctx context.Context, given login.Acceptance) error {
		if given.MarketingConsent != nil && !*given.MarketingConsent { // an empty box is no decision
			given.MarketingConsent = nil
		}
		if _, err := c.App.Login.AcceptInvitation(ctx, token(c), given); err != nil {
			return err
		}
		return c.Show(
			answer(c.T("Your account is ready"), c.T("You can now log in with your password."), c.PortalLink()),
		)
	}
	return ui.Ask(&ui.Form{
		Submit: "Create my account", Do: ui.Call(join),
		Fields: []form.Field{
			form.Of(form.Text, "first_name").Must().Completes("given-name").OnlyIf(invited.FirstName == ""),
			form.Of(form.Email, "email").As("Email address").Must().Completes("email").OnlyIf(invited.Email == ""),
			form.Of(form.Secret, "password").Must().Completes("new-password"),
			form.Of(form.Check, "accept_terms").As("I accept the terms").Must(),
			form.Of(form.Check, "marketing_consent").As("Send me news and offers"),
		},
	}, blocks...), nil
}
