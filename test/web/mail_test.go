package web_test

import (
	"cmp"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
)

// mailShows waits until the preview's HTML has an element with a text.
func (b *browser) mailShows(selector, text string) {
	b.t.Helper()
	b.await(text+" in the mail's "+selector, fmt.Sprintf(`[...document.querySelector('.letter iframe').contentDocument
		.querySelectorAll(%q)].some(e => e.textContent.includes(%q))`, selector, text))
}

func TestAStudioGivesItsMailALookAndWritesOne(t *testing.T) {
	o := kithtest.NewOrg(t)
	jane := o.SignUp(JSON{"marketing_consent": true})
	b := ownersBrowser(t, o)
	b.open("/admin/settings/brand")
	b.attach("logo.png", kithtest.Drawing(600, 200))
	b.click("Upload")
	b.sees("The logo is in use")
	b.fill("colour", "#ffcc00")
	b.sees("hard to read")
	b.mailShows(".button[style*='#ffcc00']", "Rate your visit")
	b.review("brand")
	b.click("Save")
	b.sees("The colour is in use")

	b.open("/admin/settings/pictures")
	b.attach("hall.png", kithtest.Drawing(1200, 500))
	b.click("Upload")
	b.sees("The picture is stored")
	b.review("pictures")

	// A template from before Markdown says the same after it has been through the editor.
	stored := JSON{"en": JSON{"subject": "Sums", "text": "2*3*4 is [not] _much_"}}
	b.open("/admin/settings/templates/" + o.Create("message-templates", JSON{"name": "sums", "wording": stored}))
	b.mailShows("p", "2*3*4 is [not] _much_")
	b.fill("wording.de.text", "Hallo **{name}**")
	b.mailShows("strong", "Alex")
	b.review("template-editor")
	b.click("Save")
	b.sees("Changed")
	o.Post("/api/v1/message-previews", JSON{"channel": "sms", "template": "sums"}).Says("2*3*4 is [not] _much_")

	b.open(pageOf(jane, "/communications/new"))
	b.sees("The message shows here")
	b.fill("subject", "Spring", "text", "Hello {nickname}")
	b.sees("no value for {nickname}")
	b.fill("text", "# Spring\nHello {name}, ten classes for **nine**.")
	b.mailShows("p", "Hello Jane")
	run(b, chromedp.Evaluate[chromedp.Void]("document.querySelector('[data-insert] img').click()"))
	b.await("the picture", "document.querySelector('textarea').value.includes('/images/')")
	run(b, chromedp.Evaluate[chromedp.Void]("document.querySelector('textarea').selectionStart = 1000"))
	b.click("Button")
	b.mailShows(".button", "Button")
	run(b, chromedp.Evaluate[chromedp.Void]("document.querySelector('.letter [type=checkbox]').click()"))
	b.await("dark mode", `getComputedStyle(document.querySelector('.letter iframe').contentDocument
		.querySelector('.card')).backgroundColor === 'rgb(36, 39, 42)'`)
	b.review("write-message")
	b.fill("channel", "sms")
	b.sees("Characters:")
	b.fill("channel", "email")
	b.click("Send a message")
	o.AwaitMessage(jane.Email, "ten classes for nine.")
	b.open("/admin/mailbox")
	b.mailShows("h1", "Spring")
	b.review("mailbox")

	b.open("/portal?o=" + o.OrgID)
	b.await("the logo and the colour", `document.querySelector('.brand .logo').naturalWidth > 0 &&
		getComputedStyle(document.querySelector('.button.good')).backgroundColor === 'rgb(255, 204, 0)'`)
	b.review("portal-brand")
}

// With KITH_SCREENSHOTS this also saves a sheet of all of them, in English and in German.
func TestEveryBuiltInMailIsWholeAndFitsAPhone(t *testing.T) {
	o := kithtest.NewOrg(t)
	o.Update("organisations", o.OrgID, JSON{"name": "Studio Zürisee", "support": JSON{"email": "hello@example.org"}}).
		Is(200)
	link := o.Kith.URL + "/invoices/" + strings.Repeat("AbCdEf0123", 9)
	samples := map[string]string{
		"date":        "2027-03-05",
		"time":        "2027-03-05T18:30:00+01:00",
		"amount":      "CHF 1234.50",
		"before":      "CHF 1100.00",
		"link":        link,
		"receipt":     link,
		"review_link": link,
		"customer":    link,
		"code":        "482913",
		"minutes":     "5",
		"number":      "INV-2027-000012",
		"item":        "Unlimited",
		"note":        "no_cost",
		"place":       "Seefeld",
		"attendee":    "Alex Example",
		"name":        "Alex",
	}
	sheets := map[text.Language]*strings.Builder{}
	builtIn := message.BuiltIn()
	for _, language := range text.Languages {
		sheets[language] = new(strings.Builder)
		for _, name := range slices.Sorted(maps.Keys(builtIn)) {
			values := JSON{}
			for _, placeholder := range builtIn[name].Placeholders() {
				values[placeholder] = cmp.Or(samples[placeholder], "Some "+placeholder)
			}
			mail := o.Post("/api/v1/message-previews",
				JSON{"channel": "email", "template": name, "language": language, "values": values}).Is(200)
			assert.NotRegexp(t, `[{}]|2027-03|1234\.50`, mail.Text("subject")+mail.Text("text"), "%s in %s",
				name, language)
			assert.NotRegexp(t, `ZgotmplZ|>\s*button\.`, mail.Text("html"), "%s in %s", name, language)
			fmt.Fprintf(sheets[language],
				`<div><b>%s</b><br><iframe title=%q width=360 height=400 srcdoc="%s"></iframe></div>`,
				html.EscapeString(mail.Text("subject")), name, html.EscapeString(mail.Text("html")))
		}
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, `<!doctype html><meta charset="utf-8">
			<body style="display:grid;grid-template-columns:repeat(5,370px);font:13px sans-serif">`,
			sheets[text.Language(r.URL.Query().Get("language"))])
	}))
	defer server.Close()
	b := newBrowser(t, o)
	run(b, chromedp.EmulateViewport(1870, 900))
	for _, language := range []string{"en", "de"} {
		run(b, chromedp.Navigate(server.URL+"?language="+language))
		b.await("the mails",
			"[...document.querySelectorAll('iframe')].every(f => f.contentDocument.querySelector('.card'))")
		assert.Empty(t, run(b, chromedp.Evaluate[[]string](`[...document.querySelectorAll('iframe')].filter(f => {
			f.height = f.contentDocument.body.scrollHeight;
			return f.contentDocument.documentElement.scrollWidth > 360 }).map(f => f.title)`)), "too wide")
		if folder := os.Getenv("KITH_SCREENSHOTS"); folder != "" {
			require.NoError(t, os.MkdirAll(folder, 0o750))
			image := run(b, chromedp.FullScreenshot(100))
			require.NoError(t, os.WriteFile(filepath.Join(folder, "mails-"+language+".png"), image, 0o600))
		}
	}
}
