package links

import (
	_ "embed"
	"html/template"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/gin-gonic/gin/render"
	"github.com/pelletier/go-toml/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

var invitationLayout = template.Must(template.New("").Parse(`<!doctype html>
<html lang="{{.Language}}"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>{{.Words.Title}}</title><style>` + style + `</style>
<main><h1>{{.Words.Title}}</h1>{{with .Problem}}<p role="alert"><strong>{{.}}</strong></p>{{end}}<form method="post">
{{if not .Record.FirstName}}<p><label>{{.Words.Name}}<br><input name="first_name" value="{{.Given.FirstName}}" autocomplete="given-name" required></label></p>{{end}}
{{if not .Record.Email}}<p><label>{{.Words.Email}}<br><input name="email" type="email" value="{{.Given.Email}}" autocomplete="email" required></label></p>{{end}}
<p><label>{{.Words.Password}}<br><input name="password" type="password" autocomplete="new-password" required></label></p>
{{range .Texts}}{{if eq .Kind "terms"}}<details><summary>{{or .Title .Version}}</summary><p>{{.Body}}</p></details>{{end}}{{end}}
<p><label><input name="accept_terms" type="checkbox" required> {{.Words.Terms}}</label></p>
<p><label><input name="marketing_consent" type="checkbox"> {{.Words.Marketing}}</label></p>
<button>{{.Words.Button}}</button></form></main></html>`))

type invitationWords struct{ Title, Name, Email, Password, Terms, Marketing, Button string }

//go:embed invitation.toml
var invitationSource []byte

var invitationWording = func() (loaded map[text.Language]invitationWords) {
	if err := toml.Unmarshal(invitationSource, &loaded); err != nil {
		panic("invitation.toml: " + err.Error())
	}
	return loaded
}()

type invitationForm struct {
	Language text.Language
	Words    invitationWords
	Record   *customer.Customer
	Texts    []consent.Text
	Given    login.Acceptance
	Problem  string
}

func (h handlers) invitationRoutes(s rest.Surface) {
	ask := func(c *gin.Context, status int, form invitationForm) {
		err := h.Login.WithInvitation(c.Request.Context(), c.Param("token"), func(tx *postgres.Tx, _ *login.Invitation, record *customer.Customer) (err error) {
			form.Record, form.Language, form.Words = record, record.Language, invitationWording[record.Language]
			form.Texts, err = consent.CurrentTexts(tx)
			return err
		})
		if err != nil {
			status, _ = s.Judge(c.Request.Context(), err)
			show(c, status, map[bool]string{true: "link_expired", false: "try_again"}[status < http.StatusInternalServerError])
			return
		}
		c.Header("Content-Security-Policy", policy)
		c.Header("Referrer-Policy", "no-referrer")
		c.Render(status, render.HTML{Template: invitationLayout, Data: form})
	}
	s.Engine.GET(login.InvitationPath+":token", func(c *gin.Context) { ask(c, http.StatusOK, invitationForm{}) })
	s.Engine.POST(login.InvitationPath+":token", func(c *gin.Context) {
		c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, rest.MaxBody)
		given := login.Acceptance{
			Password: c.PostForm("password"), AcceptTerms: c.PostForm("accept_terms") != "", Email: c.PostForm("email"), FirstName: c.PostForm("first_name"),
		}
		if c.PostForm("marketing_consent") != "" {
			given.MarketingConsent = new(true)
		}
		var portal string
		err := h.Login.WithInvitation(c.Request.Context(), c.Param("token"), func(tx *postgres.Tx, _ *login.Invitation, _ *customer.Customer) error {
			portal = "/portal?o=" + tx.Actor.OrgID.String()
			return nil
		})
		if err == nil {
			_, err = h.Login.AcceptInvitation(c.Request.Context(), c.Param("token"), given)
		}
		if err != nil {
			status, _ := s.Judge(c.Request.Context(), err)
			ask(c, status, invitationForm{Given: given, Problem: fault.From(err).Message})
			return
		}
		showWithLink(c, http.StatusOK, "invitation_done", portal)
	})
}
