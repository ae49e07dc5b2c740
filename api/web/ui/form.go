package ui

import (
	"cmp"
	"crypto/rand"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// What a form carries beside its fields.
const (
	csrfField     = "_csrf"
	onceField     = "_once"
	snapshotField = "_was"
	seenField     = "_seen"

	previewParameter = "preview"
)

// Form is something that the reader can do. Without fields it is a button.
type Form struct {
	// ID tells it from the page's other forms, in a URL. The form of Site.Action has none.
	ID     string
	Fields []form.Field
	// Record fills the fields, through its JSON.
	Record any
	// Edits marks a form that changes what its fields show. See "The same state" in the package's comment.
	Edits bool
	// Submit, Confirm and Done are English: the button, the question to ask first if there is one, and what to say
	// afterwards. Common buttons have a Done in outcome.go.
	Submit, Confirm, Done string
	// About stands before the question, in the reader's language.
	About string
	// Next is where to go afterwards, and Cancel where to go without sending it. For an action both are the page's
	// Back.
	Next, Cancel string
	// Folded hides the fields until the reader asks for them.
	Folded, Danger bool
	// Quiet says nothing afterwards.
	Quiet bool
	Limit rest.Limit
	// Preview answers while the reader types. See Question and Previewed.
	Preview func(*Context) (Effects, error)
	// Writer shows a message beside the form that writes it.
	Writer *Writer
	// Do runs the operation. See Transact and its relatives.
	Do Handler

	binding bool    // whether Do insists on the preview having been seen
	shown   preview // the preview that the page starts with
	target  string  // where it is posted, if that is not to its own screen
}

// Button returns a form without fields that runs an operation on one row. Its label is English.
func Button(label string, id uuid.UUID, operation func(*postgres.Tx, uuid.UUID) error) *Form {
	return &Form{ID: FormID(label, id), Submit: label, Do: On(id, operation)}
}

// FormID returns the ID of a form that a page has for each of its rows.
func FormID(label string, id uuid.UUID) string {
	return strings.ReplaceAll(strings.ToLower(label), " ", "-") + "-" + id.String()
}

// Asking makes a form ask before it does what cannot be undone.
func (f *Form) Asking(question string) *Form {
	f.Confirm, f.Danger = question, true
	return f
}

// Within puts a form under a rate limit.
func (f *Form) Within(limit rest.Limit) *Form {
	f.Limit = limit
	return f
}

// Forms shows several forms: those with fields, and then the buttons in one line.
type Forms []*Form

// Filter is a compact form that keeps its values in the URL.
type Filter struct {
	ID string
	// Action is the page that it leads to: the same one by default.
	Action string
	Fields []form.Field
	Submit string // English
	// Live is the ID of a Card that is replaced as the reader types, by the same Card of the page that it leads to.
	Live string
}

func (*Form) template() string  { return "form" }
func (Forms) template() string  { return "forms" }
func (Filter) template() string { return "filter" }

func (f *Form) htmlID() string { return "form-" + cmp.Or(f.ID, "main") }

func (f *Form) emptyPreview() preview { return preview{FormID: f.htmlID(), Binding: f.binding} }

// address returns where a form is posted.
func (c *Context) address(f *Form) string {
	switch {
	case f.target != "":
		return f.target
	case f.ID == "":
		return c.screenURL("")
	case len(f.Fields) == 0:
		return c.screenURL("/press/" + f.ID)
	default:
		return c.screenURL("/send/" + f.ID)
	}
}

// button returns a form without fields as an action. One that is previewed asks on a page of its own.
func (c *Context) button(f *Form) Action {
	c.T(f.Done) // so that it is reported if it has no translation
	return Action{
		Label: c.T(f.Submit), URL: c.address(f), Post: true, Tone: When(f.Danger, Bad),
		Confirm: When(!f.binding, c.question(f)), Previewed: f.binding,
	}
}

func (c *Context) question(f *Form) string {
	return When(f.Confirm != "", strings.TrimSpace(f.About+" "+c.T(f.Confirm)))
}

func (c *Context) arrange(forms Forms) (blocks []Block) {
	var buttons Buttons
	for _, f := range forms {
		if len(f.Fields) == 0 {
			buttons = append(buttons, c.button(f))
		} else {
			blocks = append(blocks, f)
		}
	}
	if buttons != nil {
		blocks = append(blocks, buttons)
	}
	return blocks
}

// drawnForm is a Form or a Filter as its template gets it.
type drawnForm struct {
	ID, Action, Submit, Confirm, Cancel, Error string
	// Fold is the label under which the form is hidden, unless it is Open.
	Fold              string
	Open              bool
	Danger, Multipart bool
	Inputs            []input
	Snapshot          string
	Preview, Writer   Block
	Live, LiveURL     string
}

type input struct {
	form.Field
	ID, Error string
}

func (input) template() string { return "field" }

// Has reports whether an option is chosen.
func (i input) Has(value string) bool { return slices.Contains(i.Values, value) }

// Type returns the type of the HTML input.
func (i input) Type() form.Kind {
	if slices.Contains([]form.Kind{form.Money, form.Percent, form.Words, form.Numbers}, i.Kind) {
		return form.Text
	}
	return i.Kind
}

func (c *Context) inputs(fields []form.Field, values url.Values) (inputs []input) {
	for _, field := range form.Inputs(fields, values, func(english string) string { return c.T(english) }) {
		c.fields++
		inputs = append(inputs, input{Field: field, ID: "f" + strconv.Itoa(c.fields)})
	}
	return inputs
}

func (c *Context) drawFilter(f Filter) drawnForm {
	inputs := c.inputs(f.Fields, c.Gin.Request.URL.Query())
	return drawnForm{ID: f.ID, Action: f.Action, Submit: c.T(f.Submit), Live: f.Live, Inputs: inputs}
}

func (c *Context) drawForm(f *Form) (drawnForm, error) {
	stored, err := c.Locale().Fill(f.Fields, f.Record)
	if err != nil {
		return drawnForm{}, err
	}
	c.T(f.Done) // so that it is reported if it has no translation
	drawn := drawnForm{
		ID: f.htmlID(), Action: c.address(f), Submit: c.T(cmp.Or(f.Submit, "Save")), Confirm: c.question(f),
		Cancel: cmp.Or(f.Cancel, When(f.ID == "", c.Page.Back)), Danger: f.Danger,
		Multipart: slices.ContainsFunc(f.Fields, func(field form.Field) bool { return field.Kind == form.File }),
	}
	if f.Edits {
		drawn.Snapshot = form.Snapshot(f.Fields, stored)
	}
	if f.Folded {
		drawn.Fold = drawn.Submit
		if f.Submit == "Edit" {
			drawn.Submit = c.T("Save")
		}
	}
	if f.Writer != nil {
		drawn.Writer = drawnWriter{Writer: f.Writer, FormID: drawn.ID}
	}
	if f.Preview != nil || f.Writer != nil {
		drawn.Preview, drawn.Live = f.emptyPreview(), "preview-"+drawn.ID
		if f.shown.FormID != "" {
			drawn.Preview = f.shown
		}
		drawn.LiveURL = cmp.Or(When(f.ID != "", c.screenURL("/preview/"+f.ID)), c.Here(previewParameter, "true"))
	}
	if c.Refusal == nil || f.ID != c.Gin.Param("form") {
		drawn.Inputs = c.inputs(f.Fields, stored)
	} else {
		drawn.Inputs, drawn.Open = c.inputs(f.Fields, c.Form), true
		c.markRefusal(f, &drawn, stored)
	}
	if f.Edits {
		c.offerStored(drawn.Inputs, stored)
	}
	return drawn, nil
}

// offerStored gives each list the value that the record has, also if that is no longer on offer. A browser would
// otherwise choose the first option, and the next save would store that.
func (c *Context) offerStored(inputs []input, stored url.Values) {
	for i := range inputs {
		in, value := &inputs[i], stored.Get(inputs[i].Name)
		offered := slices.ContainsFunc(in.Options, func(o Option) bool { return o.Value == value })
		if in.Kind == form.Select && value != "" && !offered {
			in.Options = append([]Option{{Value: value, Label: c.T("As before (no longer on offer)")}}, in.Options...)
		}
	}
}

// markRefusal puts the reason at the field that it is about, or else over the form.
func (c *Context) markRefusal(f *Form, drawn *drawnForm, stored url.Values) {
	drawn.Error = c.reasonIn(f, c.Refusal)
	atFault := rest.FieldName(c.Refusal)
	for i := range drawn.Inputs {
		in := &drawn.Inputs[i]
		in.Focus = false
		if drawn.Error != "" && isCalled(in.Field, atFault) {
			in.Error, in.Focus, drawn.Error = drawn.Error, true, ""
		}
		if slices.ContainsFunc(c.edit.Conflicts, func(f form.Field) bool { return f.Name == in.Name }) {
			in.Error = c.T("Changed by someone else to: %s", c.describe(in.Field, stored[in.Name]))
		}
	}
}

// isCalled reports whether a field that the reader sees has the name that a refusal uses.
func isCalled(f form.Field, name string) bool {
	visible := f.Kind != form.Hidden && f.Kind != form.Group
	same := f.Name == name || f.Name == name+"_id"
	return visible && name != "" && (same || strings.HasSuffix(f.Name, "."+name) || strings.HasSuffix(name, "."+f.Name))
}

// describe puts a field's values into words.
func (c *Context) describe(f form.Field, values []string) string {
	switch f.Kind {
	case form.Group:
		return "…"
	case form.Check:
		return cmp.Or(When(slices.Contains(values, "true"), c.T("Yes")), c.T("No"))
	default:
		words := make([]string, len(values))
		for i, value := range values {
			words[i] = cmp.Or(LabelOf(f.Options, value), value)
		}
		return cmp.Or(strings.Join(words, ", "), "–")
	}
}

// NewKey returns a one-time key, which forms carry as _once.
func (*Context) NewKey() string { return rand.Text() }
