package panel

import (
	"cmp"
	"embed"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
)

//go:embed *.html
var templateFiles embed.FS

var templates = ui.Templates(templateFiles)

type (
	preview struct{ ID, Text string }
	fold    struct {
		Label string
		Open  bool
		Form  ui.Form
	}
	drawnItem struct {
		Item
		Blocks []ui.Block
	}
)

// A pen turns sections into blocks, and keeps the first error.
type pen struct {
	*Visit
	err error
	// refusalShown is set once the form that was refused has been drawn.
	refusalShown bool
}

func (v *Visit) draw(sections []Section) (*ui.Page, error) {
	p, page := &pen{Visit: v}, v.Page
	for i := 0; i < len(sections); i++ {
		block := p.section(sections[i])
		if sections[i].Half && i+1 < len(sections) {
			i++
			block = ui.Columns{block, p.section(sections[i])}
		}
		page.Blocks = append(page.Blocks, block)
	}
	if v.Refusal != nil && !p.refusalShown {
		page.Blocks = append([]ui.Block{ui.Notice{Tone: ui.Bad, Text: v.Explain(v.Refusal)}}, page.Blocks...)
	}
	return page, p.err
}

func facts(all []Fact) (converted []ui.Fact) {
	for _, f := range all {
		converted = append(converted, ui.Is(f.Label, f.Value))
	}
	return converted
}

func actions(links []Link) (converted ui.Buttons) {
	for _, link := range links {
		converted = append(converted, ui.Action{Label: link.Text, URL: link.URL, Tone: ui.When(link.Primary, ui.Good)})
	}
	return converted
}

func (p *pen) section(s Section) ui.Block {
	if s.Attention && s.Title == "" && s.Links != nil {
		return ui.Notice{Tone: ui.Warn, Text: s.Text, Actions: actions(s.Links)}
	}
	card := ui.Card{Title: s.Title, Text: s.Text, Narrow: s.Narrow}
	add := func(present bool, block ui.Block) {
		if present {
			card.Blocks = append(card.Blocks, block)
		}
	}
	if s.Attention && s.Text != "" {
		card.Text, card.Blocks = "", []ui.Block{ui.Notice{Tone: ui.Warn, Text: s.Text}}
	}
	add(s.Picture != "", templates.Block("picture", s))
	add(s.Code != nil, templates.Block("code", s.Code))
	add(s.Figures != nil, ui.Stats(facts(s.Figures)))
	add(s.Chart != nil, templates.Block("chart", s.Chart))
	add(s.Facts != nil, ui.Facts(facts(s.Facts)))
	add(s.Document != "", templates.Block("document", s))
	if s.Table != nil {
		add(true, p.table(s.Table))
	}
	if s.Items != nil {
		add(true, p.list(s.Items))
	}
	card.Blocks = append(card.Blocks, p.forms(s.Forms)...)
	for _, f := range s.PageActions {
		p.Page.Actions = append(p.Page.Actions, p.button(f))
	}
	add(s.Links != nil, actions(s.Links))
	if s.Bare {
		return ui.Stack(card.Blocks)
	}
	return card
}

func (p *pen) table(t *Table) ui.Table {
	table := ui.Table{Columns: t.Heads, Empty: t.Empty}
	for _, row := range t.Rows {
		cells := make([]ui.Cell, len(t.Heads))
		copy(cells, row.Cells)
		cells[0].URL = row.URL
		for _, f := range row.Forms {
			cells[len(cells)-1].Actions = append(cells[len(cells)-1].Actions, p.button(f))
		}
		table.Add(cells...)
	}
	return table
}

func (p *pen) list(l *List) ui.Block {
	if len(l.Items) == 0 {
		return ui.Empty{Text: l.Empty}
	}
	if l.Menu {
		return templates.Block("menu", l.Items)
	}
	items := make([]drawnItem, len(l.Items))
	for i, item := range l.Items {
		items[i] = drawnItem{item, p.forms(item.Forms)}
	}
	return templates.Block("list", items)
}

func (p *pen) button(f *Form) ui.Action {
	return ui.Action{
		Label: p.T(f.Submit), URL: p.here("/press/" + f.ID), Post: true, Confirm: p.T(f.Confirm), Tone: ui.When(f.Danger, ui.Bad),
	}
}

// forms draws those with fields, and then the buttons in one line.
func (p *pen) forms(forms []*Form) (blocks []ui.Block) {
	var buttons ui.Buttons
	for _, f := range forms {
		p.T(f.Done) // so that it is reported if it has no translation
		if len(f.Fields) == 0 {
			buttons = append(buttons, p.button(f))
		} else {
			blocks = append(blocks, p.form(f)...)
		}
	}
	if buttons != nil {
		blocks = append(blocks, buttons)
	}
	return blocks
}

func (p *pen) form(f *Form) (blocks []ui.Block) {
	values, err := p.Locale.Fill(f.Fields, f.Record)
	p.err = cmp.Or(p.err, err)
	refused := p.Refusal != nil && p.Gin.Param("form") == f.ID
	if refused {
		values, p.refusalShown = p.Form, true
	}
	drawn := ui.Form{
		Action: p.here("/send/" + f.ID), Submit: p.T(cmp.Or(f.Submit, "Save")), Confirm: p.T(f.Confirm), Danger: f.Danger, Cancel: f.Cancel,
		Fields: form.Inputs(f.Fields, values, func(english string) string { return p.T(english) }),
	}
	if f.Preview != nil {
		drawn.Live, drawn.LiveURL = "preview-"+f.ID, p.here("/preview/"+f.ID)
		blocks = append(blocks, templates.Block("live", preview{ID: f.ID}))
	}
	if f.Folded {
		label := drawn.Submit
		if f.Submit == "Edit" {
			drawn.Submit = p.T("Save")
		}
		return append(blocks, templates.Block("fold", fold{label, refused, drawn}))
	}
	return append(blocks, drawn)
}
