package ui

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A mail needs inline styles, which pages forbid. So it is shown in a frame, whose own policy allows those and no
// script.
const (
	frameURL    = "/assets/letter.html"
	framePolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src *; base-uri 'none'; form-action 'none'; " +
		"frame-ancestors 'self'; sandbox allow-same-origin allow-popups allow-popups-to-escape-sandbox"
)

func serveFrame(c *gin.Context) {
	c.Header("Content-Security-Policy", framePolicy)
	c.Header("Referrer-Policy", "no-referrer")
	c.Header("Cache-Control", "public, max-age=3600")
	c.Data(http.StatusOK, "text/html; charset=utf-8", []byte("<!doctype html><title>Kith</title>"))
}

// Letter is a message as its reader sees it. One that has HTML shows that in place of its Text.
type Letter struct {
	Subject, Text, HTML string
	// Note stands below the subject, in the reader's language.
	Note string
}

func (Letter) template() string { return "letter" }

// FrameURL returns the address of the empty page into which the script puts the HTML.
func (Letter) FrameURL() string { return frameURL }

// Writer is what stands beside a form in which a message is written.
type Writer struct {
	// Render answers while the person types. See Rendering.
	Render func(*Context) (Letter, error)
	// Snippets and Pictures are put into the text at a click.
	Snippets, Pictures []Snippet
	Actions            []Action
}

// Snippet is a button that writes some Markdown. An ellipsis in it stands for the selected text, or else for the Label.
type Snippet struct {
	Label, Markdown string
	// Image is shown in place of the Label.
	Image string
	// OwnLine sets it apart from the text around it.
	OwnLine bool
}

// Rendering makes a Writer's Render from a function of the form's input. Whatever that writes is rolled back.
func Rendering[T any](render func(*postgres.Tx, T) (Letter, error)) func(*Context) (Letter, error) {
	return func(c *Context) (letter Letter, err error) {
		_, err = Question(func(tx *postgres.Tx, input T) (none Effects, err error) {
			letter, err = render(tx, input)
			return none, err
		})(c)
		return letter, err
	}
}

// Editing returns the name of the field that had the cursor when a form asked for its preview.
func (c *Context) Editing() string { return c.Form.Get("_editing") }

// A drawnWriter is a Writer with what it shows now.
type drawnWriter struct {
	*Writer
	Letter
	FormID, Refusal string
}

func (drawnWriter) template() string { return "writer" }

// writerOf returns the posted form's Writer with the message that has been typed, or why that cannot be sent.
func (c *Context) writerOf(f *Form) (drawnWriter, error) {
	letter, err := f.Writer.Render(c)
	if fault.Has(err, fault.Internal) {
		return drawnWriter{}, err
	}
	drawn := drawnWriter{Writer: f.Writer, Letter: letter, FormID: f.htmlID()}
	if err != nil {
		drawn.Refusal = c.reasonIn(f, fault.From(err))
	}
	return drawn, nil
}
