package links

import (
	_ "embed"
	"html/template"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"
	"github.com/gin-gonic/gin/render"
	"github.com/pelletier/go-toml/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/review"
)

var reviewLayout = template.Must(template.New("").Parse(`<!doctype html>
<html lang="{{.Language}}"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>{{.Words.Title}}</title><style>` + style + `</style>
<main><h1>{{.Words.Title}}</h1>{{with .Problem}}<p role="alert"><strong>{{.}}</strong></p>{{end}}<form method="post">
<fieldset><legend>{{.Words.Rating}}</legend>{{range 6}}{{if .}}<label><input type="radio" name="rating" value="{{.}}" required>&nbsp;{{.}}★</label> {{end}}{{end}}</fieldset><br>
<fieldset><legend>{{.Words.Recommend}}</legend>{{range 11}}<label><input type="radio" name="nps" value="{{.}}">&nbsp;{{.}}</label> {{end}}</fieldset>
<p><label>{{.Words.Comment}}<br><textarea name="comment" rows="4" cols="36" maxlength="5000">{{.Comment}}</textarea></label></p>
<button>{{.Words.Button}}</button></form></main></html>`))

type reviewWords struct{ Title, Rating, Recommend, Comment, Button string }

//go:embed review.toml
var reviewSource []byte

var reviewWording = func() (loaded map[text.Language]reviewWords) {
	if err := toml.Unmarshal(reviewSource, &loaded); err != nil {
		panic("review.toml: " + err.Error())
	}
	return loaded
}()

type reviewForm struct {
	Language         text.Language
	Words            reviewWords
	Comment, Problem string
}

func (h handlers) reviewRoutes(s rest.Surface) {
	ask := func(c *gin.Context, status int, form reviewForm) {
		form.Language = languageOf(c)
		form.Words = reviewWording[form.Language]
		writePage(c, status, render.HTML{Template: reviewLayout, Data: form})
	}
	s.Engine.GET(automation.ReviewPath+":token", func(c *gin.Context) { ask(c, http.StatusOK, reviewForm{}) })
	s.Engine.POST(automation.ReviewPath+":token", func(c *gin.Context) {
		c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, rest.MaxBody)
		answer := func(name string) (given patch.Field[*int]) {
			if n, err := strconv.Atoi(c.PostForm(name)); err == nil {
				given = patch.To(&n)
			}
			return given
		}
		err := h.Automations.SubmitReview(c.Request.Context(), c.Param("token"), review.Changes{Rating: answer("rating"), NPS: answer("nps"), Comment: patch.To(c.PostForm("comment"))})
		if err == nil {
			show(c, http.StatusOK, "review_done")
		} else if status, refusal := s.Judge(c.Request.Context(), err); refusal.Kind == fault.Gone || refusal.Kind == fault.NotFound {
			show(c, status, "link_expired")
		} else {
			ask(c, status, reviewForm{Comment: c.PostForm("comment"), Problem: refusal.Message})
		}
	})
}
