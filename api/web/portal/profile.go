package portal

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/contact"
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

func showProfile(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	me, err := customer.Get(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	pending, err := profile.PendingContact(tx, me.ID)
	if err != nil {
		return nil, err
	}
	link, err := c.App.Pictures.Link(tx, me.ID)
	if err != nil {
		return nil, err
	}
	return []ui.Block{
		contactCard(c, me, contact.Email, pending),
		contactCard(c, me, contact.Phone, pending),
		ui.Section(c.T("Personal details"), detailsForm(c, me)),
		pictureCard(c, link),
	}, nil
}

func detailsForm(c *ui.Context, me *customer.Customer) *ui.Form {
	return &ui.Form{
		ID: "details", Record: me, Edits: true, Limit: updates(c),
		Fields: []form.Field{
			firstNameField.Completes("given-name"),
			lastNameField.Completes("family-name"),
			birthDateField.Completes("bday"),
			form.Of(form.Select, "gender", ui.OrNone(ui.Words(c, customer.Genders...))...),
			form.Of(form.Text, "street").Completes("street-address"),
			form.Of(form.Text, "postal_code").Completes("postal-code"),
			form.Of(form.Text, "city").Completes("address-level2"),
			form.Of(form.Select, "language", ui.LanguageOptions()...),
		},
		Do: ui.Transact(func(tx *postgres.Tx, d details) error {
			c.ForgetLanguage()
			return ui.ErrorOf(profile.Update(tx, c.App.Contacts, me.ID, d.changes()))
		}),
	}
}

var contactKinds = map[contact.Medium]form.Kind{contact.Email: form.Email, contact.Phone: form.Phone}

func contactCard(c *ui.Context, me *customer.Customer, medium contact.Medium, pending []contact.Address) ui.Card {
	name := string(medium)
	current, verifiedAt := me.Get(medium)
	unverified := current.Value != "" && verifiedAt == nil
	card := ui.Card{Title: c.Word(name), Text: ui.Join(current.Value, ui.When(unverified, c.T("not yet confirmed")))}
	waiting := slices.IndexFunc(pending, func(a contact.Address) bool { return a.Medium == medium })
	if waiting >= 0 {
		card.Blocks = []ui.Block{ui.Notice{Tone: ui.Warn, Text: c.T("Code sent to") + " " + pending[waiting].Value}}
	}
	var forms ui.Forms
	if waiting >= 0 || unverified {
		forms = verificationForms(c, medium, waiting >= 0)
	}
	forms = append(forms, &ui.Form{
		ID: "change-" + name, Submit: "Change " + name, Done: "A code is on its way.", Folded: true, Limit: updates(c),
		Fields: []form.Field{form.Of(contactKinds[medium], name).Must()},
		Do: ui.Transact(func(tx *postgres.Tx, given map[string]string) error {
			return ui.ErrorOf(c.App.Contacts.Request(tx, me.ID, medium, given[name]))
		}),
	})
	card.Blocks = append(card.Blocks, forms)
	return card
}

// emailConfirmation asks for the code, for as long as the customer's email address is not confirmed.
func emailConfirmation(c *ui.Context, tx *postgres.Tx, me *customer.Customer) (ui.Block, error) {
	pending, err := profile.PendingContact(tx, me.ID)
	if err != nil {
		return nil, err
	}
	address, verifiedAt := me.Get(contact.Email)
	codeSent := slices.Contains(pending, address)
	return ui.When[ui.Block](address.Value != "" && verifiedAt == nil, ui.Card{
		Title:  c.T("Confirm your email address"),
		Text:   ui.When(codeSent, c.T("Code sent to")+" ") + address.Value,
		Blocks: []ui.Block{verificationForms(c, contact.Email, codeSent)},
	}), nil
}

func verificationForms(c *ui.Context, medium contact.Medium, codeSent bool) ui.Forms {
	verify := &ui.Form{
		ID: "verify-" + string(medium), Submit: "Enter the code", Fields: []form.Field{codeField}, Folded: !codeSent,
		// Not once per form: a wrong code has to be counted, and its form tried again.
		Do: ui.Call(func(_ context.Context, given credentials) error {
			return c.Tx(func(tx *postgres.Tx) error {
				return ui.ErrorOf(profile.VerifyContact(tx, tx.Actor.ID, medium, given.Code))
			})
		}),
	}
	resend := &ui.Form{
		ID: "resend-" + string(medium), Submit: "Send a code", Done: "A code is on its way.",
		Do: ui.On(c.Actor.ID, func(tx *postgres.Tx, id uuid.UUID) error {
			return ui.ErrorOf(c.App.Contacts.Resend(tx, id, medium))
		}),
	}
	return ui.Forms{verify, resend}
}

func pictureCard(c *ui.Context, link string) ui.Card {
	forms := ui.Forms{{
		ID: "picture", Submit: "Upload", Do: uploadPicture,
		Fields: []form.Field{form.Of(form.File, "file").Must().Hinted("JPEG or PNG, up to 5 MB.")},
		Limit:  rest.Limit{Action: "pictures", Rate: c.App.Config.Rates.Pictures},
	}}
	if link != "" {
		remove := &ui.Form{ID: "no-picture", Submit: "Remove", Do: removePicture}
		forms = append(forms, remove.Asking("Remove this? It cannot be undone."))
	}
	title := c.T("Picture")
	return ui.Card{Title: title, Blocks: []ui.Block{ui.Picture{Title: title, URL: local(link)}, forms}}
}

func uploadPicture(c *ui.Context) error {
	content, _, err := c.Upload(picture.MaxBytes, picture.ErrTooLarge)
	if err != nil {
		return err
	}
	_, _, err = c.App.Pictures.Upload(c.Context(), c.Actor.ID, content)
	return err
}

func removePicture(c *ui.Context) error { return c.App.Pictures.Remove(c.Context(), c.Actor.ID) }
