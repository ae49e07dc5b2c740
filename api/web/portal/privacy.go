package portal

import (
	"cmp"
	"maps"
	"math"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
)

const consentSource = "portal"

var consentFields = []form.Field{
	consentField(consent.Marketing).As("Send me news and offers"),
	consentField(consent.Email).As("Contact me by email"),
	consentField(consent.SMS).As("Contact me by SMS"),
	consentField(consent.WhatsApp).As("Contact me on WhatsApp"),
	consentField(consent.Push).As("Send me push notifications"),
	consentField(consent.Analytics).As("Include me in statistics"),
	consentField(consent.DataProcessing).As("Process my data to serve me"),
	consentField(consent.Location).As("Use my location"),
	consentField(consent.ThirdPartySharing).As("Share my data with partners"),
}

func consentField(purpose consent.Purpose) form.Field { return form.Of(form.Check, string(purpose)) }

func textCard(c *ui.Context, t consent.Text) ui.Card {
	title := cmp.Or(t.Title, c.Word(t.Kind)) + " (" + t.Version + ")"
	return ui.Section(title, ui.Document{Title: title, Text: t.Body})
}

// outstanding asks for the terms and waivers that the customer or a dependent has yet to accept.
func outstanding(c *ui.Context, tx *postgres.Tx, people []customer.Customer) (cards []ui.Block, err error) {
	for _, person := range people {
		texts, err := consent.Outstanding(tx, person.ID)
		if err != nil {
			return nil, err
		}
		for _, t := range texts {
			card := textCard(c, t)
			ask := ui.Notice{Tone: ui.Warn, Text: c.T("Please read and accept this for %s.", person.FullName())}
			card.Blocks = []ui.Block{ask, card.Blocks[0], ui.Forms{acceptance(c, person.ID, t)}}
			cards = append(cards, card)
		}
	}
	return cards, nil
}

func acceptance(c *ui.Context, personID uuid.UUID, t consent.Text) *ui.Form {
	f := &ui.Form{
		ID: "accept-" + personID.String() + "-" + t.ID.String(), Submit: "Accept",
		Limit: rest.Limit{Action: "acceptances", Rate: c.App.Config.Rates.ProfileUpdates},
		Do: ui.Transact(func(tx *postgres.Tx, signed struct{ Signature string }) error {
			evidence := consent.Evidence{Signature: signed.Signature}
			return ui.ErrorOf(consent.Accept(tx, personID, t.ID, consentSource, evidence))
		}),
	}
	if t.Kind == consent.Waiver {
		f.Fields = []form.Field{
			form.Of(form.Text, "signature").As("Your name, as a signature").Must().Completes("name"),
		}
	}
	return f
}

func showPrivacy(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	consents, err := consentForm(c, tx)
	if err != nil {
		return nil, err
	}
	remove := &ui.Form{ID: "delete", Submit: "Delete my account", Quiet: true, Next: entry(c, "/closed")}
	ui.Previewed(remove, func(tx *postgres.Tx, _ ui.None) (ui.Effects, error) {
		_, lines, err := effects.Erase(c, tx, erasure.Request{CustomerID: tx.Actor.ID})
		return lines, err
	})
	return []ui.Block{
		ui.Section(c.T("Consents"), consents),
		ui.Card{
			Title: c.T("Download my data"), Text: c.T("One file with everything that we hold about you."),
			Blocks: []ui.Block{ui.Forms{{ID: "export", Submit: "Download my data", Do: requestExport}}},
		},
		ui.Card{
			Title:  c.T("Delete my account"),
			Text:   c.T("Your account closes at once. After %d days your data is erased for good.", graceDays(c)),
			Blocks: []ui.Block{ui.Forms{remove.Asking("Close your account and erase your data?")}},
		},
	}, nil
}

func consentForm(c *ui.Context, tx *postgres.Tx) (*ui.Form, error) {
	state, err := consent.Current(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	granted := consent.Choices{}
	for _, field := range consentFields {
		granted[consent.Purpose(field.Name)] = state.Granted(consent.Purpose(field.Name))
	}
	return &ui.Form{
		ID: "consents", Fields: consentFields, Record: granted, Edits: true,
		Limit: rest.Limit{Action: "consent updates", Rate: c.App.Config.Rates.ProfileUpdates},
		Do: ui.Patch(func(tx *postgres.Tx, choices consent.Choices) error {
			// A box that says what already holds is no decision.
			maps.DeleteFunc(
				choices,
				func(purpose consent.Purpose, chosen bool) bool { return chosen == granted[purpose] },
			)
			return consent.Record(tx, tx.Actor.ID, consentSource, choices)
		}),
	}, nil
}

func requestExport(c *ui.Context) error {
	e, link, err := c.App.Exports.Request(c.Context(), c.Actor.ID)
	if err != nil {
		return err
	}
	state := c.T("Your file is ready. The link works once, until %s.", c.Time(e.ExpiresAt))
	if e.Status == export.Building {
		state = c.T("Your file is being prepared. The link will work once, until %s.", c.Time(e.ExpiresAt))
	}
	download := ui.Buttons{{Label: c.T("Download"), URL: local(link), Tone: ui.Good}}
	return c.Show(ui.Page{Blocks: []ui.Block{ui.Card{Text: state, Blocks: []ui.Block{download}}}})
}

func graceDays(c *ui.Context) int { return int(math.Ceil(c.App.Config.ErasureGrace.Hours() / 24)) }
