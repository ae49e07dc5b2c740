package customer

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
)

func TestCountriesAreReadByCodeOrName(t *testing.T) {
	for input, want := range map[string]string{
		"ch": "CH", "CHE": "CH", "Schweiz": "CH", "Suisse": "CH", " svizzera ": "CH", "Swiss": "CH",
		"India": "IN", "Jerman": "DE",
		"USA": "US", "UK": "GB", "États-Unis": "US", "etats unis": "US", "Österreich": "AT",
		"Bosnia and Herzegovina": "BA", "": "",
	} {
		got, err := ParseCountry(input)
		require.NoError(t, err, input)
		assert.Equal(t, want, got, input)
	}
	for _, input := range []string{"Atlantis", "ZZ", "EU", "12", "-"} {
		_, err := ParseCountry(input)
		assert.Error(t, err, input)
	}
}

func TestEveryCountryReadsBackFromItsEnglishName(t *testing.T) {
	for _, code := range countries() {
		got, err := ParseCountry(CountryName(code, text.English))
		require.NoError(t, err, code)
		assert.Equal(t, code, got)
	}
}

func TestPostalCodesFollowTheirCountry(t *testing.T) {
	for country, format := range postalFormats {
		_, err := ParsePostalCode(format.example, country)
		assert.NoError(t, err, country)
	}
	for _, c := range []struct{ input, country, want string }{
		{"CH-8001", "CH", "8001"}, {"sw1a  1aa", "GB", "SW1A 1AA"}, {"400001", "", "400001"},
		{"80011", "CH", ""}, {"4000", "IN", ""}, {"<b>", "", ""},
	} {
		got, err := ParsePostalCode(c.input, c.country)
		assert.Equal(t, c.want, got, c.input)
		assert.Equal(t, c.want == "", err != nil, c.input)
	}
}

func TestANewCountryMustFitThePostalCode(t *testing.T) {
	c := &Customer{PostalCode: "8001", Country: "CH"}
	require.Error(t, Changes{Country: patch.To("India")}.applyAddress(c))
	require.NoError(t, Changes{Country: patch.To("India"), PostalCode: patch.To("400001")}.applyAddress(c))
	assert.Equal(t, "IN", c.Country)
}
