package portal

import (
	"cmp"
	"math"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
)

const consentSource = "portal"

var purposes = []consent.Purpose{
	consent.Marketing, consent.Email, consent.SMS, consent.WhatsApp, consent.Push,
	consent.Analytics, consent.DataProcessing, consent.Location, consent.ThirdPartySharing,
}

var wording = map[consent.Purpose]string{
	consent.Marketing: "Send me news and offers", consent.Email: "Contact me by email", consent.SMS: "Contact me by SMS",
	consent.WhatsApp: "Contact me on WhatsApp", consent.Push: "Send me push notifications", consent.Analytics: "Include me in statistics",
	consent.DataProcessing: "Process my data to serve me", consent.Location: "Use my location", consent.ThirdPartySharing: "Share my data with partners",
}

func textSection(v *panel.Visit, t consent.Text) panel.Section {
	return panel.Section{Title: cmp.Or(t.Title, v.Word(t.Kind)) + " (" + t.Version + ")", Document: t.Body}
}

// outstanding asks for the terms and waivers that the customer or a dependent has yet to accept.
func outstanding(v *panel.Visit, tx *postgres.Tx, people []customer.Customer) (sections []panel.Section, err error) {
	for _, person := range people {
		texts, err := consent.Outstanding(tx, person.ID)
		if err != nil {
			return nil, err
		}
		for _, t := range texts {
			accept := &panel.Form{
				ID: "accept-" + person.ID.String() + "-" + t.ID.String(), Submit: "Accept",
				Limit: rest.Limit{Action: "acceptances", Rate: v.App.Config.Rates.ProfileUpdates},
				Do: panel.Transact(func(tx *postgres.Tx, signed struct{ Signature string }) error {
					return ui.ErrorOf(consent.Accept(tx, person.ID, t.ID, consentSource, consent.Evidence{Signature: signed.Signature}))
				}),
			}
			if t.Kind == consent.Waiver {
				accept.Fields = []form.Field{form.Of(form.Text, "signature").As("Your name, as a signature").Must().Completes("name")}
			}
			s := textSection(v, t)
			s.Attention, s.Text, s.Forms = true, v.T("Please read and accept this for %s.", person.FullName()), panel.One(accept)
			sections = append(sections, s)
		}
	}
	return sections, nil
}

func showPrivacy(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	me := tx.Actor.ID
	state, err := consent.Current(tx, me)
	granted, fields := consent.Choices{}, []form.Field{}
	for _, purpose := range purposes {
		granted[purpose] = state.Granted(purpose)
		fields = append(fields, form.Of(form.Check, string(purpose)).As(wording[purpose]))
	}
	consents := &panel.Form{
		ID: "consents", Fields: fields, Record: granted, Limit: rest.Limit{Action: "consent updates", Rate: v.App.Config.Rates.ProfileUpdates},
		Do: panel.Transact(func(tx *postgres.Tx, choices consent.Choices) error {
			for purpose := range choices {
				if choices[purpose] == granted[purpose] { // a box that was left alone is no decision
					delete(choices, purpose)
				}
			}
			return consent.Record(tx, me, consentSource, choices)
		}),
	}
	download := &panel.Form{ID: "export", Submit: "Download my data", Do: func(s *panel.Submission) error {
		e, link, err := v.App.Exports.Request(s.Context(), me)
		if err != nil {
			return err
		}
		text := map[bool]string{true: "Your file is being prepared. The link will work once, until %s.", false: "Your file is ready. The link works once, until %s."}[e.Status == export.Building]
		v.Result = panel.Cards(panel.Section{Text: v.T(text, v.Time(e.ExpiresAt)), Links: []panel.Link{{Text: v.T("Download"), URL: local(link), Primary: true}}})
		return nil
	}}
	remove := &panel.Form{ID: "delete", Submit: "Delete my account", Done: "Your account is closed.", Do: func(s *panel.Submission) error {
		return v.Leave(entry(v, "/closed"), s.Tx(func(tx *postgres.Tx) error {
			return ui.ErrorOf(v.App.Erasures.Request(tx, erasure.Request{CustomerID: me}))
		}))
	}}
	return panel.Cards(
		panel.Section{Title: v.T("Consents"), Forms: panel.One(consents)},
		panel.Section{Title: v.T("Download my data"), Text: v.T("One file with everything that we hold about you."), Forms: panel.One(download)},
		panel.Section{Title: v.T("Delete my account"), Text: v.T("Your account closes at once. After %d days your data is erased for good.", graceDays(v)), Forms: panel.One(remove.Asking("Close your account and erase your data?"))},
	), err
}

func graceDays(v *panel.Visit) int {
	return int(math.Ceil(v.App.Config.ErasureGrace.Hours() / 24))
}
