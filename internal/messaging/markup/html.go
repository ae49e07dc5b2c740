package markup

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/colour"
)

// An htmlWriter writes a document's body. Many mail programs drop a style sheet, so each element has its own style.
// The classes are for the dark colours in layout.html.
type htmlWriter struct {
	strings.Builder
	Filling
	palette colour.Palette
	// unlinked writes every address as text.
	unlinked bool
}

const (
	gap = "margin:0 0 16px"
	// maxFigure is how many bytes surely fit one line of a phone.
	maxFigure = 22
)

func (w *htmlWriter) printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

func (w *htmlWriter) blocks(blocks []node, margin string) {
	for _, b := range blocks {
		switch b.kind {
		case heading:
			level := min(b.number, 3)
			w.printf(`<h%d style="margin:8px 0 12px;font-size:%dpx;line-height:1.25">`, level, 28-4*level)
			w.inlines(b.children)
			w.printf("</h%d>", level)
		case rule:
			w.WriteString(`<hr style="margin:24px 0;border:0;border-top:1px solid #999">`)
		case quote:
			w.printf(`<blockquote style="%s;padding-left:16px;border-left:3px solid %s">`, margin, w.palette.Fill)
			w.blocks(b.children, margin)
			w.WriteString("</blockquote>")
		case bullets:
			w.printf(`<ul style="%s;padding-left:24px">`, margin)
			w.blocks(b.children, margin)
			w.WriteString("</ul>")
		case numbered:
			w.printf(`<ol start="%d" style="%s;padding-left:24px">`, b.number, margin)
			w.blocks(b.children, margin)
			w.WriteString("</ol>")
		case item:
			w.WriteString("<li>")
			w.blocks(b.children, "margin:0 0 4px")
			w.WriteString("</li>")
		default:
			w.paragraph(b.children, margin)
		}
	}
}

// paragraph writes lines. A button stands between paragraphs, and so cuts its own in two.
func (w *htmlWriter) paragraph(children []node, margin string) {
	var waiting [][]node
	flush := func() {
		if len(waiting) == 0 {
			return
		}
		w.printf(`<p style="%s">`, margin)
		for i, line := range waiting {
			if i > 0 {
				w.WriteString("<br>")
			}
			w.inlines(line)
		}
		w.WriteString("</p>\n")
		waiting = nil
	}
	for _, line := range linesOf(children) {
		before, label, address := w.buttonIn(line)
		if address == "" || w.unlinked || margin != gap { // a list of links is no row of buttons
			waiting = append(waiting, line)
			continue
		}
		if len(before) > 0 {
			waiting = append(waiting, before)
		}
		flush()
		w.button(label, address)
	}
	flush()
}

// buttonIn returns the button that ends a line, and what stands before it. Without one, the address is empty.
func (w *htmlWriter) buttonIn(line []node) (before []node, label, address string) {
	if isButton(line) {
		return nil, w.inlineText(line[0].children), w.target(line[0])
	}
	last := len(line) - 1
	if last < 0 || line[last].kind != value || w.Buttons[line[last].text] == "" {
		return nil, "", ""
	}
	return line[:last], w.Buttons[line[last].text], w.Links[line[last].text]
}

// button is a table, because Outlook gives a link neither padding nor a background.
func (w *htmlWriter) button(label, address string) {
	w.printf(`<table role="presentation" cellspacing="0" cellpadding="0" style="margin:0 0 20px"><tr>`+
		`<td class="button" style="background:%s;border:1px solid %s;border-radius:8px;mso-padding-alt:12px 22px">`+
		`<a href="%s" style="display:block;padding:12px 22px;color:%s;font-weight:600;text-decoration:none">%s</a>`+
		"</td></tr></table>\n",
		w.palette.Fill, w.palette.Ink, html.EscapeString(address), w.palette.OnFill, html.EscapeString(label))
}

func (w *htmlWriter) inlines(nodes []node) {
	for _, n := range nodes {
		switch n.kind {
		case words:
			w.WriteString(html.EscapeString(n.text))
		case value:
			w.value(n.text)
		case lineBreak:
			w.WriteString("<br>")
		case italic:
			w.within("em", n.children)
		case bold:
			w.within("strong", n.children)
		case picture:
			w.picture(n)
		default:
			w.link(n)
		}
	}
}

func (w *htmlWriter) within(tag string, children []node) {
	w.WriteString("<" + tag + ">")
	w.inlines(children)
	w.WriteString("</" + tag + ">")
}

func (w *htmlWriter) value(name string) {
	text := w.Values[name]
	switch {
	case w.Links[name] != "":
		w.link(node{kind: bareLink, address: []node{{kind: value, text: name}}, children: asWords(text)})
	case name == w.Code:
		w.printf(`<strong style="font-size:22px;letter-spacing:1px">%s</strong>`, html.EscapeString(text))
	case slices.Contains(w.Figures, name) && len(text) <= maxFigure:
		w.printf(`<span style="white-space:nowrap">%s</span>`, html.EscapeString(text))
	default:
		w.WriteString(strings.ReplaceAll(html.EscapeString(text), "\n", "<br>"))
	}
}

func (w *htmlWriter) link(n node) {
	address := w.target(n)
	if address == "" || w.unlinked {
		w.WriteString(html.EscapeString(w.inlineText([]node{n})))
		return
	}
	w.printf(`<a class="link" href="%s" style="color:%s">`, html.EscapeString(address), w.palette.Ink)
	label := htmlWriter{Filling: Filling{Values: w.Values, BaseURL: w.BaseURL}} // so that it holds no second link
	label.inlines(n.children)
	w.WriteString(cmp.Or(label.String(), html.EscapeString(address)) + "</a>")
}

func (w *htmlWriter) picture(n node) {
	description, address := html.EscapeString(w.inlineText(n.children)), w.target(n)
	if address == "" {
		w.WriteString(description)
		return
	}
	w.printf(`<img src="%s" alt="%s" style="max-width:100%%;height:auto;border:0;border-radius:6px">`,
		html.EscapeString(address), description)
}
