package contact_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/test/property"
)

func TestSpellingsOfOnePhoneNumber(t *testing.T) {
	for _, input := range []string{
		"+41791234567", "079 123 45 67", "0041 79 123 45 67", "+41 (0)79 123-45-67", " 079/1234567 ",
	} {
		phone, err := contact.ParsePhone(input, "CH")
		require.NoError(t, err, input)
		assert.Equal(t, "+41791234567", phone, input)
	}
}

func TestWhatIsNoAddress(t *testing.T) {
	for _, input := range []string{
		"jane", "jane@", "jane@localhost", "a b@example.com", "a@example.com, b@example.com",
		"a@example.com\r\nBcc: b@example.com", "a@[192.0.2.1]",
	} {
		_, err := contact.ParseEmail(input)
		assert.Error(t, err, input)
	}
	for _, input := range []string{"12", "call me", "+41 79 123 45 67 89 01 23", "+999123456789"} {
		_, err := contact.ParsePhone(input, "CH")
		assert.Error(t, err, input)
	}
}

func TestParsingIsStableAndMaskingHides(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		medium := rapid.SampledFrom([]contact.Medium{contact.Email, contact.Phone}).Draw(t, "medium")
		input := rapid.OneOf(
			rapid.String(), rapid.StringMatching(`[A-Za-zÄé.+]{1,8}@[A-Za-z]{1,5}\.com`),
			rapid.StringMatching(`(\+41|\+62|0)[1-9][0-9 ]{7,10}`),
		).
			Draw(t, "input")
		address, err := contact.Parse(medium, input, "CH")
		if err != nil {
			assert.True(t, fault.Has(err, fault.Invalid))
			return
		}
		again, err := contact.Parse(medium, strings.ToUpper(address.Value), "DE")
		require.NoError(t, err)
		assert.Equal(t, address, again)
		assert.Contains(t, address.Masked(), "****")
	})
}
