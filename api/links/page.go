package links

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/gin-gonic/gin/render"
	"github.com/pelletier/go-toml/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
)

const style = `body{font:1.05rem/1.5 system-ui,sans-serif;max-width:28rem;margin:18vh auto;padding:0 1.5rem;color:#1d2433}` +
	`h1{font-size:1.4rem}button{font:inherit;padding:.6rem 1.4rem;border:0;border-radius:.4rem;background:#24594a;color:#fff;cursor:pointer}`

var layout = template.Must(template.New("").Parse(`<!doctype html>
<html lang="{{.Language}}"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>{{.Title}}</title><style>` + style + `</style>
<main><h1>{{.Title}}</h1><p>{{if .Onward}}<a href="{{.Onward}}">{{.Text}}</a>{{else}}{{.Text}}{{end}}</p>{{if .Button}}<form method="post"><button>{{.Button}}</button></form>{{end}}</main></html>`))

var policy = func() string {
	digest := sha256.Sum256([]byte(style))
	return "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'; form-action 'self'; frame-ancestors 'none'"
}()

// A page is a heading, a sentence and perhaps a button that posts back to the same link.
type page struct {
	Language            text.Language
	Title, Text, Button string
	// Onward makes the sentence a link.
	Onward string
}

//go:embed pages.toml
var pagesSource []byte

var pages = func() (loaded map[string]map[text.Language]page) {
	if err := toml.Unmarshal(pagesSource, &loaded); err != nil {
		panic("pages.toml: " + err.Error())
	}
	return loaded
}()

// show renders a page in the language that the link names.
func show(c *gin.Context, status int, name string) { showWithLink(c, status, name, "") }

func showWithLink(c *gin.Context, status int, name, onward string) {
	p := pages[name][languageOf(c)]
	p.Language, p.Onward = languageOf(c), onward
	writePage(c, status, render.HTML{Template: layout, Data: p})
}

func languageOf(c *gin.Context) text.Language {
	language, err := text.ParseLanguage(c.Query("lang"))
	if err != nil {
		return text.English
	}
	return language
}

func writePage(c *gin.Context, status int, html render.HTML) {
	c.Header("Content-Security-Policy", policy)
	c.Header("Referrer-Policy", "no-referrer")
	c.Render(status, html)
}

// askThen serves a link whose GET only asks, because mail scanners follow links. The POST needs
// nothing but the token and never redirects, which also makes it the one click of RFC 8058.
func askThen(s rest.Surface, path, name string, act func(ctx context.Context, token string) error) {
	s.Engine.GET(path+":token", func(c *gin.Context) { show(c, http.StatusOK, name+"_ask") })
	s.Engine.POST(path+":token", func(c *gin.Context) {
		err := act(c.Request.Context(), c.Param("token"))
		if err == nil {
			show(c, http.StatusOK, name+"_done")
			return
		}
		switch status, refusal := s.Judge(c.Request.Context(), err); refusal.Kind {
		case fault.Conflict:
			show(c, status, name+"_taken")
		case fault.Gone, fault.NotFound:
			show(c, status, "link_expired")
		default:
			show(c, status, "try_again")
		}
	})
}
