package ui

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func TestARefusalIsTranslatedByItsFormat(t *testing.T) {
	c := &Context{Language: "de"}
	assert.Equal(t, "Diese Lektion ist ausgebucht", c.Reason("This class is full"))
	assert.Equal(t, "Yoga 100% ist ab 16 Jahren", c.Reason("Yoga 100% is for ages 16 and up"))
	assert.Equal(t, "A rare refusal", c.Reason("A rare refusal"))
}

func TestARefusalNamesItsFieldByTheLabelAndShowsMoneyAsMoney(t *testing.T) {
	c := &Context{Language: "de", Org: &org.Organisation{Currency: "CHF", Region: "CH", Timezone: "Europe/Zurich"}}
	f := &Form{Fields: []form.Field{
		form.Of(form.Money, "amount"), form.Of(form.Date, "starts_on").As("From"),
		form.Of(form.Number, "datev_client").As("DATEV client"),
	}}
	say := func(err error) string { return strings.ReplaceAll(c.reasonIn(f, fault.From(err)), "\u00a0", " ") }
	_, err := money.AmountBetween("amount", 1, 14990)(20000)
	assert.Equal(t, "Betrag muss zwischen CHF 0.01 und CHF 149.90 liegen", say(err))
	err = fault.Field("starts_on", "starts_on must be from today to a year ahead")
	assert.Equal(t, c.T("From")+" muss zwischen heute und in einem Jahr liegen", say(err))
	err = fault.Field("books", "books.%s must be %d to %d", fault.Name("datev_client"), 0, 99999)
	assert.Equal(t, c.T("DATEV client")+" muss zwischen 0 und 99999 liegen", say(err))
	err = fault.Field("starts_on", "This overlaps the pause from %s", date.Date("2027-03-01"))
	assert.Contains(t, say(err), "01.03.2027")
}
