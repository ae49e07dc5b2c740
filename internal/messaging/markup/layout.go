package markup

import (
	_ "embed"
	"fmt"
	"html/template"
	"strings"

	"github.com/kith-crm/kith/internal/base/colour"
	"github.com/kith-crm/kith/internal/base/text"
)

//go:embed layout.html
var layoutSource string

var layout = template.Must(template.New("mail").Parse(layoutSource))

// Layout is what stands around a mail's body.
type Layout struct {
	Language text.Language
	Subject  string
	// Sender heads the mail, unless there is a Logo, which is an address.
	Sender, Logo string
	LogoHeight   int
	Palette      colour.Palette
	// Preface stands above the body, and Contact below it.
	Preface, Contact string
	// Unsubscribe is the address of a link at the foot.
	Unsubscribe, UnsubscribeLabel string
	// Unlinked writes the body's addresses as text, for a provider that would send them through its own tracking.
	Unlinked bool
}

// HTML returns the document as a whole mail.
func (d *Document) HTML(f Filling, l Layout) (string, error) {
	body := htmlWriter{Filling: f, palette: l.Palette, unlinked: l.Unlinked}
	body.blocks(d.blocks, gap)
	var mail strings.Builder
	mail.Grow(len(layoutSource) + body.Len())
	err := layout.Execute(&mail, struct {
		Layout
		Body     template.HTML
		DarkCard colour.Colour
	}{l, template.HTML(body.String()), colour.DarkCard}) //nolint:gosec // the writer escapes every text
	if err != nil {
		return "", fmt.Errorf("lay the mail out: %w", err)
	}
	return mail.String(), nil
}
