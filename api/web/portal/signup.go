package portal

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

type application struct {
	login.Applicant
	Password string `json:"password"`
}

func signUp(c *ui.Context, tx *postgres.Tx) (blocks []ui.Block, err error) {
	texts, err := consent.CurrentTexts(tx)
	if err != nil {
		return nil, err
	}
	for _, t := range texts {
		blocks = append(blocks, textCard(c, t))
	}
	hasWaiver := slices.ContainsFunc(texts, func(t consent.Text) bool { return t.Kind == consent.Waiver })
	f := &ui.Form{
		ID: "signup", Submit: "Create an account", Quiet: true,
		Fields: []form.Field{
			firstNameField.Completes("given-name"),
			lastNameField.Must().Completes("family-name"),
			form.Of(form.Email, "email").Must().Completes("email"),
			form.Of(form.Phone, "phone").Completes("tel"),
			newPasswordField,
			form.Of(form.Check, "accept_terms").As("I accept the terms").Must(),
			form.Of(form.Text, "waiver_signature").As("Your name, to sign the waiver").
				Hinted("You can also sign it later.").OnlyIf(hasWaiver),
			form.Of(form.Check, "marketing_consent").As("Send me news and offers"),
		},
		Do: ui.Call(func(ctx context.Context, a application) error {
			a.Language = string(c.Language)
			outcome, err := c.App.Login.SignUp(ctx, a.Applicant, a.Password)
			if err != nil {
				return err
			}
			if outcome.VerificationID != uuid.Nil {
				return c.GoTo(codePage(c, outcome.VerificationID))
			}
			sendFirstCode(c, postgres.IDOf(outcome.Tokens.CustomerID))
			return enter(c, outcome.Tokens)
		}),
	}
	return append(blocks, entryCard(f, loginLink(c), forgotLink(c)), socialCard(c, true)), nil
}

// sendFirstCode asks a new customer to confirm their email address. They have their account either way, and its first
// page offers to send the code again.
func sendFirstCode(c *ui.Context, customerID uuid.UUID) {
	err := c.Tx(func(tx *postgres.Tx) error { return ui.ErrorOf(c.App.Contacts.Resend(tx, customerID, contact.Email)) })
	if err != nil {
		c.App.Log.WarnContext(c.Context(), "the code after a sign-up was not sent", "error", err)
	}
}

// finishSignUp is for someone whom the studio already knows, and who has to show that the address is theirs.
func finishSignUp(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	id, again := c.ID("id"), ui.Action{Label: c.T("Create an account"), URL: entry(c, "/signup")}
	sentTo, err := login.SignUpCodeSentTo(tx, id)
	if errors.Is(err, verification.ErrNone) {
		over := ui.Empty{Text: c.T("This code has expired or was used."), Actions: []ui.Action{loginLink(c), again}}
		return []ui.Block{ui.Section("", over)}, nil
	}
	if err != nil {
		return nil, err
	}
	code := &ui.Form{
		ID: "code", Submit: "Enter the code", Quiet: true, Fields: []form.Field{codeField},
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			tokens, err := c.App.Login.CompleteSignUp(ctx, id, given.Code)
			if err != nil {
				return err
			}
			return enter(c, tokens)
		}),
	}
	resend := ui.Button("Send a code", id, c.App.Login.ResendSignUpCode)
	resend.Done = ui.Key("A code is on its way.")
	return []ui.Block{ui.Card{
		Text:   c.T("We already know you. Enter the code that we have sent to %s.", sentTo),
		Blocks: []ui.Block{code, ui.Buttons{{Form: resend}, loginLink(c)}},
	}}, nil
}
