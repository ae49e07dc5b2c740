package effects

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// Choice is how someone wants to pay: with a method of the studio's, or with the ID of a saved one.
type Choice struct {
	With         string `json:"method"`
	GiftCardCode string `json:"gift_card_code"`
}

// Tender returns the chosen method.
func (c Choice) Tender() checkout.Tender {
	if id, err := uuid.Parse(c.With); err == nil {
		return checkout.Tender{Method: payment.Provider, PaymentMethodID: &id}
	}
	return checkout.Tender{Method: payment.Method(c.With), GiftCardCode: c.GiftCardCode}
}

// Tenders returns what pays for a new order: a gift card as far as it goes if a code was given, and then the method.
func (c Choice) Tenders() (tenders []checkout.Tender) {
	if c.GiftCardCode != "" && c.With != string(payment.GiftCard) {
		tenders = append(tenders, checkout.Tender{Method: payment.GiftCard, GiftCardCode: c.GiftCardCode})
	}
	if c.With != "" {
		rest := c.Tender()
		rest.IfNeeded = true
		tenders = append(tenders, rest)
	}
	return tenders
}

// MethodName says what a saved method is called.
func MethodName(m *payment.SavedMethod) string {
	brand := strings.ToUpper(strings.ReplaceAll(cmp.Or(m.Brand, m.Type), "_", " "))
	return brand + ui.When(m.Last4 != "", " •••• "+m.Last4)
}

// SavedMethods returns a customer's usable methods as options for a Choice, the default first.
func SavedMethods(tx *postgres.Tx, customerID uuid.UUID) ([]ui.Option, error) {
	saved, err := payment.UsableMethods(customerID).All(tx)
	if err != nil {
		return nil, err
	}
	options := make([]ui.Option, len(saved))
	for i := range saved {
		options[i] = ui.Option{Value: saved[i].ID.String(), Label: MethodName(&saved[i])}
	}
	return options, nil
}

// RecipientField asks whom a pass is for, if the buyer has dependents.
func RecipientField(tx *postgres.Tx, buyer *customer.Customer) (form.Field, error) {
	dependents, err := customer.Dependents(tx, buyer.ID)
	if err != nil {
		return form.Field{}, err
	}
	options := []ui.Option{{Label: buyer.DisplayName()}}
	for i := range dependents {
		options = append(options, ui.Option{Value: dependents[i].ID.String(), Label: dependents[i].DisplayName()})
	}
	return form.Of(form.Select, "recipient_id", options...).As("Pass for").IfGiven().OnlyIf(len(dependents) > 0), nil
}
