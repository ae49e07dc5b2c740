package i18n

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/text"
)

func TestACountChoosesTheForm(t *testing.T) {
	for _, c := range []struct {
		in   text.Language
		days int
		want string
	}{
		{"en", 1, "in 1 day"}, {"en", 2, "in 2 days"}, {"en", 0, "in 0 days"},
		{"de", 1, "in 1 Tag"}, {"de", 2000, "in 2000 Tagen"},
		{"fr", 0, "dans 0 jour"}, {"fr", 2, "dans 2 jours"},
		{"id", 1, "dalam 1 hari"},
	} {
		assert.Equal(t, c.want, Pages.Text(c.in, "in %d days", c.days))
	}
}

func TestWhatHasNoTranslationShowsInEnglish(t *testing.T) {
	assert.Equal(t, "100% new", Pages.Text("de", "100% new"))
	assert.Equal(t, "Hello, %d", Pages.Text("xx", "Hello, %s", "%d"))
	assert.Equal(t, "Invoice", Invoices.Text("ms", "Invoice"))
	assert.False(t, Pages.Has("100% new"))
}

func TestSectionsAreApart(t *testing.T) {
	assert.Equal(t, "Zahlbar bis", Invoices.Text("de", "Payable by"))
	assert.Equal(t, "Zahlbar durch", QRBills.Text("de", "Payable by"))
}

var verb = regexp.MustCompile(`%(?:\[\d\]|\.0)?([a-z])`)

func verbsOf(format string) (found []string) {
	for _, match := range verb.FindAllStringSubmatch(format, -1) {
		found = append(found, match[1])
	}
	return slices.Sorted(slices.Values(found))
}

func TestEveryTextHasAllLanguagesAndKeepsItsVerbs(t *testing.T) {
	translated := text.Languages[1:]
	swiss := []text.Language{"de", "fr", "it"}
	for section, languages := range map[Section][]text.Language{
		Pages: translated, Refusals: translated, Messages: text.Languages, Invoices: swiss, QRBills: swiss,
	} {
		require.NotEmpty(t, section.Keys(), section)
		for _, key := range section.Keys() {
			for _, in := range languages {
				for _, count := range []int{1, 2} {
					format := texts.format(in, section.id(key), count)
					assert.NotEmpty(t, strings.TrimSpace(format), "texts/%s.toml lacks %q in [%s]", in, key, section)
					assert.Equal(t, verbsOf(key), verbsOf(format), "%q in %s", key, in)
				}
			}
		}
	}
}

func TestACountedTextHasItsFormsInEveryLanguageThatHasPlurals(t *testing.T) {
	english, err := readFile(text.English)
	require.NoError(t, err)
	for _, in := range []text.Language{"de", "fr", "it"} {
		f, err := readFile(in)
		require.NoError(t, err)
		for key, value := range english[Pages] {
			assert.IsType(t, value, f[Pages][key], "%q in %s", key, in)
		}
	}
}
