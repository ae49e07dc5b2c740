package qrbill

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/test/property"
)

func TestReferencesMatchThePublishedExamples(t *testing.T) {
	assert.Equal(t, "210000000003139471430009017", qrReference("21000000000313947143000901"))
	assert.Equal(t, "RF18539007547034", creditorReference("539007547034"))
}

func TestTheIBANDecidesReferenceAndCurrency(t *testing.T) {
	bill := Bill{
		Creditor: Address{Name: "A", PostalCode: "1", City: "B", Country: "CH"},
		Amount:   1,
		Currency: "EUR",
		Serial:   1,
	}
	for iban, want := range map[string]string{"CH4431999123000889012": "QRR", "CH5800791123000889012": "SCOR"} {
		bill.IBAN = iban
		kind, _ := bill.Reference()
		assert.Equal(t, want, kind)
		assert.Equal(t, want == "SCOR", bill.Valid(), "a QR reference is for francs only")
	}
}

func TestNoAddressBreaksThePayload(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		text := rapid.String()
		debtor := Address{
			text.Draw(r, "name"),
			text.Draw(r, "street"),
			"",
			text.Draw(r, "code"),
			text.Draw(r, "city"),
			"CH",
		}
		payload := Bill{IBAN: "CH5800791123000889012", Debtor: debtor, Amount: 5, Currency: "CHF"}.Payload()
		require.Len(r, strings.Split(payload, "\n"), 31)
		require.LessOrEqual(r, utf8.RuneCountInString(payload), 997)
		require.False(r, strings.ContainsFunc(payload, func(c rune) bool { return c != '\n' && !allowed(c) }))
	})
}
