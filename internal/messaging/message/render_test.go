package message

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func TestAMissingNameLeavesNoGap(t *testing.T) {
	for wording, want := range map[string]string{
		"Dear {name},\n\nWelcome.":            "Hello,\n\nWelcome.",
		"Dear {first_name} {last_name},":      "Hello,",
		"Hello **{name}**!":                   "Hello!",
		"**Liebe {name}**\nDanke":             "**Hallo**\nDanke",
		"Guten Tag {name}\n\nDanke":           "Guten Tag\n\nDanke",
		"Chère {name} !":                      "Bonjour !",
		"Ten for nine, {name}!":               "Ten for nine!",
		"{name}, we miss you":                 "We miss you",
		"Good news! {name}, we are open":      "Good news! We are open",
		"A gift for {name} from {org}":        "A gift for from {org}",
		"https://example.org/?n={name}&a={b}": "https://example.org/?n=&a={b}",
	} {
		assert.Equal(t, want, Values{}.withoutMissingNames(wording))
	}
	assert.Equal(t, "Dear {last_name},", Values{"last_name": "Doe"}.withoutMissingNames("Dear {name} {last_name},"))
}

func rendererOf(t Template, language text.Language) renderer {
	studio := &org.Organisation{Name: "Studio", Region: "CH", Language: text.English}
	return renderer{Template: t, org: studio, channel: Email, wanted: language}
}

func TestABookingsMailHasNoGapAndNamesTheChildOnce(t *testing.T) {
	r := rendererOf(builtIn["booking_confirmed"], text.English)
	r.dependent = "Mia"
	values := Values{
		"org": "Studio", "item": "Yoga", "time": "2027-03-05T18:30:00+01:00", "place": "Hall", "attendee": "Mia",
	}
	assert.Equal(t, "Your booking at Studio is confirmed.\n\nYoga\nFriday, 5 March 2027 at 18:30\nHall\nFor Mia\n\n"+
		"Your bookings: here", r.text(values.with(Values{"link": "here"})).Text)
	r.Template = builtIn["scan_accepted"]
	assert.Equal(t, "For Mia:\nStudio has accepted your code.", r.text(values).Text)
}

func TestWhatACustomerTypesIsNeverALink(t *testing.T) {
	const typed = "https://typed.example"
	own := Wording{Text: "{name} [a]({last_name}) {offer}", Format: Markdown}.asTemplate(Transactional)
	for _, template := range []Template{own, builtIn["feedback"], builtIn["device_logged_out"]} {
		said, err := rendererOf(template, text.English).render(Values{
			"name": typed, "last_name": typed, "device": typed, "message": typed, "customer": typed,
			"offer": "https://staff.example",
		})
		require.NoError(t, err)
		assert.Contains(t, said.HTML, typed)
		assert.NotContains(t, said.HTML, `href="`+typed)
	}
}

func TestARewordingCannotSendASecretElsewhere(t *testing.T) {
	fits := func(markdown string) error {
		return Wording{Text: markdown, Format: Markdown}.asTemplate(Security).fits(builtIn["invitation"])
	}
	assert.NoError(t, fits("[Join us]({link})"))
	assert.NoError(t, fits("Join us [here]({link}), or at **{link}**."))
	for _, markdown := range []string{
		"[Join](https://other.example/?{link})", "[Join](<https://other.example/ {link} >)",
		"https://other.example/**{link}**", "![](https://other.example/{link})", "![]( {link} )",
	} {
		assert.Error(t, fits(markdown), markdown)
	}
}

func TestAnApprovedTemplateIsSentInALanguageThatItHas(t *testing.T) {
	approved := Approved{Languages: []string{"fr", "en_US", "de_CH"}}
	assert.Equal(t, []string{"en_US"}, approved.languageFor("en", "de"))
	assert.Equal(t, []string{"de_CH"}, approved.languageFor("it", "de"))
	assert.Equal(t, []string{"fr"}, approved.languageFor("it", "ms"))
	assert.Empty(t, Approved{}.languageFor("en", "de"))
}
