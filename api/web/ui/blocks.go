package ui

import "slices"

// Page is the frame around a view's blocks.
type Page struct {
	Title, Subtitle string
	// Back is the page above this one.
	Back    string
	Badges  []Cell
	Actions []Action
	Tabs    []Tab
	Blocks  []Block
	// Poll reloads the page's content every two seconds, for as long as the answer says so too.
	Poll bool
}

// form returns the page's form with an ID, or nil.
func (p *Page) form(id string) *Form {
	for _, f := range formsIn(append([]Block{Buttons(p.Actions)}, p.Blocks...)...) {
		if f.ID == id {
			return f
		}
	}
	return nil
}

func formsIn(blocks ...Block) (forms []*Form) {
	for _, block := range blocks {
		switch b := block.(type) {
		case *Form:
			forms = append(forms, b)
		case Forms:
			forms = append(forms, b...)
		case Buttons:
			for _, action := range b {
				if action.Form != nil && !action.Hidden {
					forms = append(forms, action.Form)
				}
			}
		case Card:
			forms = append(forms, formsIn(append([]Block{Buttons(b.Actions)}, b.Blocks...)...)...)
		case Columns:
			forms = append(forms, formsIn(b...)...)
		case Stack:
			forms = append(forms, formsIn(b...)...)
		case Notice:
			forms = append(forms, formsIn(Buttons(b.Actions))...)
		case List:
			for _, item := range b.Items {
				forms = append(forms, item.Forms...)
			}
		case Table:
			for _, row := range b.Rows {
				forms = append(forms, formsIn(Buttons(row.Cells[len(row.Cells)-1].Actions))...)
			}
		}
	}
	return forms
}

// Tab is a link among a page's siblings.
type Tab struct {
	Label, URL string
	Current    bool
}

// Tone colours a badge, a notice or a button.
type Tone string

// The tones.
const (
	Plain Tone = "plain"
	Good  Tone = "good"
	Warn  Tone = "warn"
	Bad   Tone = "bad"
)

// Action is a link or a button.
type Action struct {
	Label, URL string
	// Post makes it a button that sends the form of the action at URL, which has no fields.
	Post bool
	// Previewed lets that action show its effects first.
	Previewed bool
	// Form makes it the button of one of the page's own forms, in place of all the above.
	Form *Form
	// Confirm is asked before an action that cannot be undone.
	Confirm string
	// Tone is Good for a page's main action and Bad for one that destroys.
	Tone     Tone
	Shortcut string
	Hidden   bool
}

// Cell is a value in a Table or in Facts. A Tone makes it a badge.
type Cell struct {
	Text, Sub, URL string
	Tone           Tone
	Tags           []string
	Actions        []Action
}

// Block is a part of a page. A nil block draws nothing.
type Block interface{ template() string }

type (
	// Table lists records. On a phone each row becomes a card.
	Table struct {
		// Columns are the English headings. One that begins with > is aligned to the right. Actions go in the last
		// column, whose heading is empty.
		Columns []string
		Rows    []Row
		// Empty says in English what to do when there are no rows.
		Empty string
		Pager Pager
		// Even gives the columns one width, so that tables below each other line up.
		Even bool
		// SelectFor is the ID of a Filter that receives the IDs of ticked rows, as id.
		SelectFor string
	}
	// Row is a line of a Table.
	Row struct {
		ID    string
		Cells []Cell
	}
	// List is a Table for a phone, whose entries can have forms.
	List struct {
		Items []Item
		Empty string // English
		Pager Pager
	}
	// Item is an entry of a List or a Menu. URL makes its title a link.
	Item struct {
		Title, Detail, Aside, URL string
		Forms                     Forms
	}
	// Menu lists links.
	Menu []Item
	// Document is a long text, such as terms.
	Document struct{ Title, Text string }
	// Picture is a portrait at an address on this host.
	Picture struct{ Title, URL string }
	// Image is any other picture.
	Image Picture
	// Card puts a frame and a heading around blocks. Its ID is for Filter.Live.
	Card struct {
		ID, Title, Text string
		Actions         []Action
		Blocks          []Block
		Narrow          bool
	}
	// Columns puts blocks side by side where there is room.
	Columns []Block
	// Stack puts blocks below each other, within Columns.
	Stack []Block
	// Facts lists labelled values, without the empty ones.
	Facts []Fact
	// Fact is a labelled value.
	Fact struct {
		Label string
		Cell
	}
	// Stats shows key figures.
	Stats []Fact
	// Notice is a message that stands out.
	Notice struct {
		Tone    Tone
		Text    string
		Actions []Action
	}
	// Empty says that there is nothing, and what to do next.
	Empty struct {
		Text    string
		Actions []Action
	}
	// Paragraph is text whose line breaks are kept.
	Paragraph string
	// Buttons is a row of actions.
	Buttons []Action
	// Progress shows how far long work has come. Without a Total it only shows that there is some.
	Progress struct {
		Label       string
		Done, Total int
	}
)

func (Table) template() string     { return "table" }
func (List) template() string      { return "list" }
func (Menu) template() string      { return "menu" }
func (Document) template() string  { return "document" }
func (Picture) template() string   { return "picture" }
func (Image) template() string     { return "image" }
func (Pager) template() string     { return "pager" }
func (*Chart) template() string    { return "chart" }
func (*Code) template() string     { return "code" }
func (Card) template() string      { return "card" }
func (Columns) template() string   { return "columns" }
func (Stack) template() string     { return "stack" }
func (Facts) template() string     { return "facts" }
func (Stats) template() string     { return "stats" }
func (Notice) template() string    { return "notice" }
func (Empty) template() string     { return "empty" }
func (Paragraph) template() string { return "paragraph" }
func (Buttons) template() string   { return "buttons" }
func (Progress) template() string  { return "progress" }
func (Cell) template() string      { return "cell" }
func (Action) template() string    { return "action" }

// Add appends a row.
func (t *Table) Add(cells ...Cell) { t.Rows = append(t.Rows, Row{Cells: cells}) }

// When returns value if a condition holds, and otherwise the zero value, which draws nothing.
func When[T any](condition bool, value T) (zero T) {
	if condition {
		return value
	}
	return zero
}

// Text returns a cell of text.
func Text(text string) Cell { return Cell{Text: text} }

// Do returns a cell of actions.
func Do(actions ...Action) Cell { return Cell{Actions: actions} }

// Is returns a fact that is text.
func Is(label, text string) Fact { return Fact{label, Cell{Text: text}} }

// Section returns a card around one block.
func Section(title string, block Block, actions ...Action) Card {
	return Card{Title: title, Blocks: []Block{block}, Actions: actions}
}

var tones = map[string]Tone{
	"active":     Good,
	"paid":       Good,
	"completed":  Good,
	"done":       Good,
	"succeeded":  Good,
	"confirmed":  Good,
	"attended":   Good,
	"checked_in": Good,
	"delivered":  Good,
	"sent":       Good,
	"ready":      Good,
	"granted":    Good,
	"read":       Good,
	"pending":    Warn,
	"queued":     Warn,
	"running":    Warn,
	"paused":     Warn,
	"open":       Warn,
	"waitlisted": Warn,
	"waiting":    Warn,
	"matched":    Good,
	"scheduled":  Warn,
	"failed":     Bad,
	"past_due":   Bad,
	"overdue":    Bad,
	"suspended":  Bad,
	"bounced":    Bad,
	"no_show":    Bad,
	"blocked":    Bad,
}

// Status returns the badge for a stored status.
func Status[S ~string](c *Context, status S) Cell {
	tone, known := tones[string(status)]
	if !known {
		tone = Plain
	}
	return Cell{Text: c.Word(status), Tone: tone}
}

// Activity returns the badge for something that can be switched off.
func Activity(c *Context, active bool) Cell {
	if active {
		return Status(c, "active")
	}
	return Status(c, "inactive")
}

// Pairs sets blocks side by side, two in a line.
func Pairs(blocks ...Block) (lines []Block) {
	for pair := range slices.Chunk(blocks, 2) {
		lines = append(lines, Columns(pair))
	}
	return lines
}
