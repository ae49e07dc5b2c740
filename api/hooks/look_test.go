package hooks_test

import (
	"image"
	"image/png"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestMailCarriesTheOrganisationsLook(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Update("organisations", org.OrgID, JSON{"colour": "yellow"}).Is(422).Says("#24594a")
	org.Update("organisations", org.OrgID, JSON{"colour": "#FD0"}).Has(JSON{"data.attributes.colour": "#ffdd00"})
	org.Upload("/api/v1/logo", []byte("<svg/>")).Is(422).Says("JPEG and PNG")
	org.Upload("/api/v1/logo", kithtest.BlankPNG(image.Pt(40, 40), 8, false)).Is(422).Says("transparent")
	old := org.Upload("/api/v1/logo", kithtest.Drawing(40, 40)).Is(200).Text("meta.path")
	logo := org.Upload("/api/v1/logo", kithtest.Drawing(900, 300)).Is(200).Text("meta.path")
	served, err := png.Decode(strings.NewReader(caller(org).Get(old).Is(200).Body))
	require.NoError(t, err)
	assert.Greater(t, served.Bounds().Dx(), 600, "mail that has left shows the new logo")
	assert.True(t, served.(*image.RGBA).Opaque())

	picture := org.Upload("/api/v1/mail-pictures", kithtest.Drawing(1600, 800)).Is(201).
		Has(JSON{"data.attributes.width": 1072, "data.attributes.height": 536})
	path, resource := picture.Text("data.attributes.path"), "/api/v1/mail-pictures/"+picture.Text("data.id")
	assert.Equal(t, "image/jpeg", caller(org).Get(path).Is(200).Header.Get("Content-Type"))
	other := org.Kith.NewOrg(t)
	other.Delete(resource, nil).Is(404)
	caller(org).Get(strings.Replace(path, org.OrgID, other.OrgID, 1)).Is(404)

	wording := func(text, format string) JSON {
		return JSON{"en": JSON{"subject": "For you, {name}!", "text": text, "format": format}}
	}
	org.TryCreate("message-templates", JSON{"name": "bad", "wording": wording("[Book](book.html)", "markdown")}).
		Is(422).Says("book.html")
	source := "Dear {name},\n\n![Hall](" + path + ")\n\n**Ten** for nine.\n\n[Book](https://example.org/book)"
	templateID := org.Create("message-templates", JSON{"name": "spring", "wording": wording(source, "markdown")})
	org.Create("message-templates", JSON{"name": "stored", "wording": wording("5 * 3 is **15**, {name}", "")})
	send := func(template string, to *kithtest.Customer) (subject, text, html string) {
		org.AwaitCommunication(org.Create("communications", JSON{
			"channel": "email", "template": template,
		}, to.Link()), "sent")
		mail := org.Messages(to.Email)[0]
		return mail.Get("subject").Str, mail.Get("text").Str, mail.Get("html").Str
	}

	jane := subscriber(org, JSON{"first_name": "*Jo* <b>"})
	_, text, html := send("spring", jane)
	assert.Contains(t, text,
		"Dear *Jo* <b>,\n\nHall\n\nTen for nine.\n\nBook: https://example.org/book\n\nUnsubscribe: http")
	for _, part := range []string{
		"Dear *Jo* &lt;b&gt;,", "<strong>Ten</strong>", `src="` + org.Kith.URL + path, `src="` + org.Kith.URL + logo,
		"background:#ffdd00", "color:#000000", "prefers-color-scheme:dark", ">Unsubscribe</a>",
	} {
		assert.Contains(t, html, part)
	}
	_, text, html = send("stored", jane)
	assert.Contains(t, text, "5 * 3 is **15**, *Jo* <b>")
	assert.Contains(t, html, "5 * 3 is **15**, *Jo* &lt;b&gt;")
	org.Kith.Exec(t, "UPDATE customers SET first_name = '' WHERE id = $1", jane.ID)
	subject, text, _ := send("spring", jane)
	assert.Equal(t, "For you!", subject)
	assert.True(t, strings.HasPrefix(text, "Hello,\n"), text)

	org.Create("orders", JSON{
		"total": 5000, "description": "Mat", "payments": []JSON{{"method": "invoice"}},
	}, jane.Link())
	link := anyLink.FindString(org.AwaitMessage(jane.Email, "Please pay"))
	assert.Contains(t, caller(org).Get(link).Is(200).Body, "/Subtype /Image")

	org.Delete(resource, nil).Is(409).Says("spring")
	org.Delete("/api/v1/message-templates/"+templateID, nil).Is(204)
	org.Delete(resource, nil).Is(204)
	org.Delete("/api/v1/logo", nil).Is(204)
	caller(org).Get(path).Is(404)
	caller(org).Get(logo).Is(404)
}
