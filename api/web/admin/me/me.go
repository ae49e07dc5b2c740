// Package me has the pages of a staff member's own login: the way in, the password, the second factor and the sessions.
package me

import (
	"context"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/web/access"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const ownURL = "/admin/me"

// Register adds the pages.
func Register(site *ui.Site) {
	site.Action(
		ui.Screen{Path: "/login", Title: "Log in", Show: ui.Static(logIn)},
		ui.Screen{Path: "/login/code", Title: "Second factor", Show: askForCode},
		ui.Screen{Path: "/login/forgot", Title: "Forgot your password?", Show: ui.Static(forgot)},
		ui.Screen{
			Path: "/me/second-factor", Title: "Second factor", Back: ownURL, Roles: actor.Staff, Show: askForFirstCode,
		},
	)
	site.Page(ui.Screen{Path: "/me", Title: "My login", Roles: actor.Staff, Show: show})
}

func show(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	m, err := login.Me(tx)
	if err != nil {
		return nil, err
	}
	presences, err := c.App.Login.StaffPresences(tx, c.Language)
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = ui.Join(m.Name, m.Email, c.Word(m.Role))
	others := &ui.Form{
		ID: "others", Submit: "Log out all other devices", Done: "Your other devices are logged out.",
		Do: ui.Transact(func(tx *postgres.Tx, _ ui.None) error { return login.EndOtherStaffSessions(tx) }),
	}
	return []ui.Block{
		ui.Columns{ui.Section(c.T("Password"), access.PasswordForm(c)), factorCard(c, m)},
		ui.Section(c.T("Where you are logged in"), access.Presences(c, presences, login.EndStaffSession),
			ui.Action{Form: others}.If(len(presences) > 1)),
	}, nil
}

func factorCard(c *ui.Context, m *staff.Member) ui.Card {
	if !m.SecondFactor {
		return ui.Card{
			Title: c.T("Second factor"),
			Text:  c.T("With a code from an authenticator app, your password alone no longer lets anyone in."),
			Blocks: []ui.Block{&ui.Form{
				ID: "begin", Submit: "Set up a second factor", Quiet: true, Next: ownURL + "/second-factor",
				Fields: []form.Field{access.CurrentPassword},
				Do: ui.Call(func(ctx context.Context, given credentials) error {
					return ui.ErrorOf(c.App.Login.BeginSecondFactor(ctx, given.CurrentPassword))
				}),
			}},
		}
	}
	proofs := []form.Field{access.CurrentPassword, codeField}
	replace := &ui.Form{
		ID: "recovery-codes", Submit: "Get new recovery codes", Fields: proofs, Folded: true,
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			codes, err := c.App.Login.ReplaceRecoveryCodes(ctx, given.CurrentPassword, given.Code)
			if err != nil {
				return err
			}
			return showRecoveryCodes(c, codes, ownURL)
		}),
	}
	remove := &ui.Form{
		ID: "remove", Submit: "Remove the second factor", Fields: proofs, Folded: true, Danger: true,
		Done: "The second factor is removed.",
		Confirm: ui.When(c.Org.SecondFactorRequired,
			ui.Key("You will be logged out, and set up a new one at your next login. Go ahead?")),
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			return c.App.Login.RemoveSecondFactor(ctx, given.CurrentPassword, given.Code)
		}),
	}
	return ui.Card{Title: c.T("Second factor"), Blocks: []ui.Block{
		ui.Facts{
			{Label: c.T("Status"), Cell: ui.Activity(c, true)},
			ui.Is(c.T("Recovery codes left"), c.Number(len(m.RecoveryHashes))),
		},
		ui.Forms{replace, remove},
	}}
}

func askForFirstCode(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	m, err := login.Me(tx)
	if err != nil {
		return nil, err
	}
	enrolment, err := m.PendingEnrolment(tx)
	if err != nil {
		return nil, err
	}
	if enrolment == nil {
		return nil, c.GoTo(ownURL)
	}
	card, err := enrolmentCard(c, enrolment, &ui.Form{
		Submit: "Turn it on", Fields: []form.Field{codeField},
		Do: ui.Call(func(ctx context.Context, given credentials) error {
			codes, err := c.App.Login.ConfirmSecondFactor(ctx, given.Code)
			if err != nil {
				return err
			}
			return showRecoveryCodes(c, codes, ownURL)
		}),
	})
	return []ui.Block{card}, err
}

// enrolmentCard shows a new secret, over the form for its first code.
func enrolmentCard(c *ui.Context, enrolment *staff.Enrolment, f *ui.Form) (ui.Card, error) {
	code, err := ui.QR(c.T("Second factor"), enrolment.URI)
	if err != nil {
		return ui.Card{}, err
	}
	var groups []string
	for group := range slices.Chunk([]byte(enrolment.Secret), 4) {
		groups = append(groups, string(group))
	}
	return ui.Card{
		Narrow: true,
		Text:   c.T("Scan this with an authenticator app, or type the key into it. Then enter the code that it shows."),
		Blocks: []ui.Block{code, ui.Facts{ui.Is(c.T("Key"), strings.Join(groups, " "))}, f},
	}, nil
}

func showRecoveryCodes(c *ui.Context, codes []string, next string) error {
	title := c.T("Recovery codes")
	return c.Show(ui.Page{Title: title, Back: next, Blocks: []ui.Block{
		ui.Notice{Tone: ui.Good, Text: c.T("Your second factor is on.")},
		ui.Card{Narrow: true, Blocks: []ui.Block{
			ui.Notice{Tone: ui.Warn, Text: c.T(
				"Keep these codes in a safe place. Each lets you in once without your phone. " +
					"They replace any earlier ones, and are not shown again.")},
			ui.Document{Title: title, Text: strings.Join(codes, "\n")},
			ui.Buttons{{Label: c.T("Continue"), URL: next, Tone: ui.Good}},
		}},
	}})
}
