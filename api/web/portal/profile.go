package portal

import (
	"context"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
)

var birthDateField = form.Of(form.Date, "birth_date")

type details struct {
	customer.Person
	Gender     string `json:"gender"`
	Street     string `json:"street"`
	PostalCode string `json:"postal_code"`
	City       string `json:"city"`
	Language   string `json:"language"`
}

func (d details) changes() customer.Changes {
	c := d.Changes()
	c.Gender, c.Language = patch.To(d.Gender), patch.To(d.Language)
	c.Street, c.PostalCode, c.City = patch.To(d.Street), patch.To(d.PostalCode), patch.To(d.City)
	return c
}

func showProfile(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	me, err := customer.Get(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	pending, pendingErr := profile.PendingContact(tx, me.ID)
	link, linkErr := v.App.Pictures.Link(tx, me.ID)
	personal := &panel.Form{
		ID: "details", Record: me, Limit: updates(v),
		Fields: []form.Field{
			firstNameField.Completes("given-name"), lastNameField.Completes("family-name"), birthDateField.Completes("bday"),
			form.Of(form.Select, "gender", panel.OrNone(ui.Words(v, customer.Genders...))...),
			form.Of(form.Text, "street").Completes("street-address"), form.Of(form.Text, "postal_code").Completes("postal-code"),
			form.Of(form.Text, "city").Completes("address-level2"), form.Of(form.Select, "language", ui.LanguageOptions()...),
		},
		Do: panel.Transact(func(tx *postgres.Tx, d details) error {
			return ui.ErrorOf(profile.Update(tx, v.App.Contacts, me.ID, d.changes()))
		}),
	}
	return panel.Cards(
		contactSection(v, me, contact.Email, pending), contactSection(v, me, contact.Phone, pending),
		panel.Section{Title: v.T("Personal details"), Forms: panel.One(personal)}, pictureSection(v, me, link),
	), fault.First(pendingErr, linkErr)
}

func contactSection(v *panel.Visit, me *customer.Customer, medium contact.Medium, pending []contact.Address) panel.Section {
	name, contacts := string(medium), v.App.Contacts
	current, verifiedAt := me.Get(medium)
	s := panel.Section{Title: v.Word(name), Text: current.Value}
	unverified := current.Value != "" && verifiedAt == nil
	if unverified {
		s.Text += " · " + v.T("not yet confirmed")
	}
	for _, address := range pending {
		if address.Medium == medium {
			s.Attention, s.Facts = true, []panel.Fact{{Label: v.T("Code sent to"), Value: address.Value}}
		}
	}
	if s.Attention || unverified {
		s.Forms = []*panel.Form{{
			ID: "verify-" + name, Submit: "Enter the code", Fields: []form.Field{codeField}, Folded: !s.Attention,
			// Not once per form: a wrong code has to be counted, and its form tried again.
			Do: panel.Call(func(ctx context.Context, c credentials) error {
				return v.App.DB.Tx(ctx, func(tx *postgres.Tx) error { return ui.ErrorOf(profile.VerifyContact(tx, me.ID, medium, c.Code)) })
			}),
		}, {
			ID: "resend-" + name, Submit: "Send a code", Done: "A code is on its way.",
			Do: panel.Transact(func(tx *postgres.Tx, _ struct{}) error { return ui.ErrorOf(contacts.Resend(tx, me.ID, medium)) }),
		}}
	}
	kind := map[contact.Medium]form.Kind{contact.Email: form.Email, contact.Phone: form.Phone}[medium]
	s.Forms = append(s.Forms, &panel.Form{
		ID: "change-" + name, Submit: "Change " + name, Done: "A code is on its way.", Folded: true, Limit: updates(v),
		Fields: []form.Field{form.Of(kind, name).Must()},
		Do: panel.Transact(func(tx *postgres.Tx, given map[string]string) error {
			return ui.ErrorOf(contacts.Request(tx, me.ID, medium, given[name]))
		}),
	})
	return s
}

func pictureSection(v *panel.Visit, me *customer.Customer, link string) panel.Section {
	s := panel.Section{Title: v.T("Picture"), Picture: local(link), Forms: panel.One(&panel.Form{
		ID: "picture", Submit: "Upload", Fields: []form.Field{form.Of(form.File, "file").As("File").Must().Hinted("JPEG or PNG, up to 5 MB.")},
		Limit: rest.Limit{Action: "pictures", Rate: v.App.Config.Rates.Pictures},
		Do: func(s *panel.Submission) error {
			file, err := s.Upload(picture.MaxBytes, picture.ErrTooLarge)
			if err == nil {
				_, _, err = v.App.Pictures.Upload(s.Context(), me.ID, file)
			}
			return err
		},
	})}
	if link != "" {
		remove := &panel.Form{ID: "no-picture", Submit: "Remove", Do: func(s *panel.Submission) error { return v.App.Pictures.Remove(s.Context(), me.ID) }}
		s.Forms = append(s.Forms, remove.Asking("Remove this? It cannot be undone."))
	}
	return s
}
