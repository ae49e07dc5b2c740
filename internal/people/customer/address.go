package customer

import (
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
)

// applyAddress changes the postal address. The postal code is judged only when it or the country
// changes, so that an old one never stands in the way of another edit.
func (ch Changes) applyAddress(c *Customer) error {
	code, country := c.PostalCode, c.Country
	err := fault.First(
		patch.Parse(ch.Street, &c.Street, text.Block("address", 500)),
		patch.Parse(ch.City, &c.City, text.Line("city", 100)),
		patch.Parse(ch.State, &c.State, text.Line("state", 100)),
		patch.Parse(ch.Country, &c.Country, ParseCountry),
	)
	if err != nil {
		return err
	}
	ch.PostalCode.Apply(&c.PostalCode)
	if c.PostalCode == code && c.Country == country {
		return nil
	}
	c.PostalCode, err = ParsePostalCode(c.PostalCode, c.Country)
	return err
}

// ParseCountry returns the two-letter ISO code of a country given by that code, by its three-letter
// code, or by its name in one of Kith's languages. The empty string stays empty.
func ParseCountry(input string) (string, error) {
	if strings.TrimSpace(input) == "" {
		return "", nil
	}
	if code, known := countries()[countryKey(input)]; known {
		return code, nil
	}
	return "", fault.Field("country", "country must be an ISO code such as CH, or a country's name")
}

// CountryName returns the name, in a language, of the country with an ISO code. The empty string stays empty.
func CountryName(code string, in text.Language) string {
	region, err := language.ParseRegion(code)
	if err != nil {
		return code
	}
	return display.Regions(language.Make(string(in))).Name(region)
}

// countries maps every spelling that ParseCountry accepts to its code.
var countries = sync.OnceValue(func() map[string]string {
	// Everyday names, and those newer than the library's tables.
	codes := map[string]string{
		"uk": "GB", "greatbritain": "GB", "grossbritannien": "GB", "england": "GB", "scotland": "GB", "wales": "GB",
		"unitedstatesofamerica": "US", "holland": "NL", "thenetherlands": "NL", "czechrepublic": "CZ",
		"northmacedonia": "MK", "nordmazedonien": "MK", "macedoinedunord": "MK", "macedoniadelnord": "MK",
		"makedoniautara": "MK", "turkiye": "TR", "eswatini": "SZ", "hongkong": "HK", "macau": "MO", "macao": "MO",
		"myanmar": "MM", "uae": "AE", "ivorycoast": "CI", "palestine": "PS", "russianfederation": "RU",
		"republicofkorea": "KR", "oesterreich": "AT",
		// As on cars, and before postcodes.
		"d": "DE", "a": "AT", "f": "FR", "i": "IT", "fl": "LI",
	}
	for first := 'A'; first <= 'Z'; first++ {
		for second := 'A'; second <= 'Z'; second++ {
			code := string([]rune{first, second})
			region, err := language.ParseRegion(code)
			if err != nil || !region.IsCountry() || region.Canonicalize() != region ||
				CountryName(code, text.English) == "" {
				continue
			}
			spellings := []string{code, region.ISO3()}
			for _, in := range text.Languages {
				spellings = append(spellings, CountryName(code, in))
			}
			for _, spelling := range spellings {
				if key := countryKey(spelling); key != "" && key != "zzz" && codes[key] == "" {
					codes[key] = code
				}
			}
		}
	}
	return codes
})

var countrySpelling = strings.NewReplacer("&", "and", "ß", "ss")

// countryKey leaves out what people vary: case, accents, spaces and punctuation.
func countryKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return r
		}
		return -1
	}, norm.NFD.String(countrySpelling.Replace(strings.ToLower(name))))
}

type postalFormat struct {
	pattern *regexp.Regexp
	example string
}

var anyPostalCode = regexp.MustCompile(`^[A-Z0-9][A-Z0-9 -]{0,10}[A-Z0-9]$`)

var postalFormats = func() map[string]postalFormat {
	formats := map[string]postalFormat{}
	add := func(countries, pattern, example string) {
		format := postalFormat{pattern: regexp.MustCompile(`^(` + pattern + `)$`), example: example}
		for country := range strings.FieldsSeq(countries) {
			formats[country] = format
		}
	}
	add("CH AT BE HU SI", `[1-9]\d{3}`, "8001")
	add("LI", `94(8[5-9]|9[0-8])`, "9490")
	add("AU BD BG CY DK GE LU MK NO NZ PH TN ZA AL", `\d{4}`, "2000")
	add("DE DZ EE ES FI FR HR ID IT KE KR LK MA MC ME MX MY PK RS SM TH TR UA BA XK", `\d{5}`, "10115")
	add("CZ GR SE SK", `\d{3} ?\d{2}`, "110 00")
	add("BY CN CO RO RU SG", `\d{6}`, "238801")
	add("IN", `[1-9]\d{2} ?\d{3}`, "400001")
	add("VN", `\d{5,6}`, "70000")
	add("IS", `\d{3}`, "101")
	add("IL", `\d{5}(\d{2})?`, "6100000")
	add("US PR SA", `\d{5}([ -]?\d{4})?`, "94105")
	add("CA", `[A-Z]\d[A-Z] ?\d[A-Z]\d`, "K1A 0B1")
	add("GB GG IM JE", `([A-Z]{1,2}\d[A-Z\d]?|GIR) ?\d[A-Z]{2}`, "SW1A 1AA")
	add("IE", `[A-Z]\d[\dW] ?[A-Z\d]{4}`, "D02 AF30")
	add("NL", `[1-9]\d{3} ?[A-Z]{2}`, "1012 AB")
	add("PL", `\d{2}-?\d{3}`, "00-950")
	add("PT", `\d{4}(-?\d{3})?`, "1100-148")
	add("BR", `\d{5}-?\d{3}`, "01310-100")
	add("JP", `\d{3}-?\d{4}`, "100-0001")
	add("BN", `[A-Z]{2} ?\d{4}`, "BS8811")
	add("AR", `\d{4}|[A-Z]\d{4}[A-Z]{3}`, "C1002AAR")
	return formats
}()

// ParsePostalCode returns a postal code in upper case, without a prefix such as CH-. It must have the
// form that its country uses, where Kith knows that form. The empty string stays empty.
func ParsePostalCode(input, country string) (string, error) {
	code := strings.ToUpper(strings.Join(strings.Fields(input), " "))
	if code == "" {
		return "", nil
	}
	format, known := postalFormats[country]
	if !known {
		if !anyPostalCode.MatchString(code) {
			return "", fault.Field("postal_code", "postal_code must be 2 to 12 letters, digits, spaces or hyphens")
		}
		return code, nil
	}
	code = strings.TrimPrefix(code, country+"-")
	if !format.pattern.MatchString(code) {
		return "", fault.Field("postal_code",
			"postal_code must look like %s in %s", format.example, CountryName(country, text.English))
	}
	return code, nil
}
