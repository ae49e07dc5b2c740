package marketing

import (
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// automationInput is a definition as the editor shows it.
type automationInput struct {
	Name string `json:"name"`
	// Start is the trigger's kind and, after a colon, its event, segment or date.
	Start string `json:"start"`
	First bool   `json:"first"`
	Days  int    `json:"days"`
	Hours int    `json:"hours"`
	selection
	Steps         []line             `json:"steps"`
	Exits         []line             `json:"exits"`
	ExitWhen      []line             `json:"exit_when"`
	LeavesSegment bool               `json:"leaves_segment"`
	Reentry       automation.Reentry `json:"reentry"`
	Goal          []line             `json:"goal"`
}

var automations = ui.Records[automation.Automation, automationInput]{
	Path: "/automations", Title: "Automations", New: "New automation",
	Roles: actor.Managers, Writers: actor.Admins, List: automation.List, Prepare: automation.EnsurePresets,
	ID:      func(a *automation.Automation) uuid.UUID { return a.ID },
	Columns: []string{"Name", "Status", ">Entered", ">Under way", ">Messages", ">Reached the goal"},
	Cells:   automationCells, Form: automationForm, Above: automationSwitch,
	Create: func(c *ui.Context, tx *postgres.Tx, in automationInput) (*automation.Automation, error) {
		changes, err := in.changes(c, tx)
		if err != nil {
			return nil, err
		}
		return automation.Create(tx, changes)
	},
	Update: func(c *ui.Context, tx *postgres.Tx, id uuid.UUID, in automationInput) (*automation.Automation, error) {
		changes, err := in.changes(c, tx)
		if err != nil {
			return nil, err
		}
		return automation.Update(tx, id, changes)
	},
	Delete: automation.Delete,
}

func automationCells(c *ui.Context, tx *postgres.Tx, a *automation.Automation) ([]ui.Cell, error) {
	report, err := automation.ReportOn(tx, a)
	if err != nil {
		return nil, err
	}
	name, counts := a.Name, report.Counts
	if a.Preset != "" && ui.Translated(name) {
		name = c.T(name)
	}
	return []ui.Cell{
		ui.Text(name), ui.Activity(c, a.Active),
		ui.Text(c.Number(counts.Entered)), ui.Text(c.Number(counts.UnderWay)),
		ui.Text(c.Number(counts.Sent)), ui.Text(c.Number(counts.Converted)),
	}, nil
}

// automationSwitch says whom an automation would reach, beside the button that lets it.
func automationSwitch(c *ui.Context, tx *postgres.Tx, a *automation.Automation) ([]ui.Block, error) {
	c.Page.Badges = []ui.Cell{ui.Activity(c, a.Active)}
	card := ui.Card{Narrow: true, Title: c.T("Reach")}
	reach, err := automation.ReachOf(tx, a.ID)
	switch {
	case fault.Has(err, fault.Invalid):
		card.Blocks = []ui.Block{ui.Notice{Tone: ui.Warn, Text: c.Explain(err)}}
	case err != nil:
		return nil, err
	default:
		period := c.T("Last 30 days")
		if reach.Basis == "next_30_days" {
			period = c.T("Next 30 days")
		}
		card.Text, card.Blocks = someOf(reach.Sample), []ui.Block{ui.Stats{
			ui.Is(period, c.Number(reach.Count)),
			ui.Is(c.T("Straight away"), c.Number(reach.AtOnce)),
			ui.Is(c.T("With consent"), c.Number(reach.Reachable)),
		}}
	}
	if c.Is(actor.Admins) {
		card.Blocks = append(card.Blocks, ui.Forms{toggle(a)})
	}
	if reach.Late == nil || reach.Late.Count == 0 {
		return []ui.Block{card}, nil
	}
	return []ui.Block{card, lateCard(c, a, *reach.Late)}, nil
}

// lateCard says who is already past the automation's date, and offers to let them in.
func lateCard(c *ui.Context, a *automation.Automation, late automation.Late) ui.Card {
	card := ui.Card{Narrow: true, Title: c.T("Already past the date"), Text: someOf(late.Sample), Blocks: []ui.Block{
		ui.Stats{ui.Is(c.T("Customers"), c.Number(late.Count)), ui.Is(c.T("With consent"), c.Number(late.Reachable))},
	}}
	if a.Active && a.LateFrom != nil {
		card.Blocks = append(card.Blocks, ui.Paragraph(c.T("Those whom you let in enter within five minutes.")))
		return card
	}
	card.Blocks = append(card.Blocks, ui.Paragraph(c.T("They do not enter unless you let them in.")))
	if !c.Is(actor.Admins) {
		return card
	}
	f := &ui.Form{
		ID: "let-in", Folded: true, Submit: "Let them in", Done: "They are being let in.",
		Confirm: "Let them in? The automation takes its first step for each of them now.",
		Fields: []form.Field{
			form.Of(form.Number, "within_days").As("At most so many days past it").Hinted("Leave it empty for all."),
		},
	}
	if !a.Active {
		f.Submit = ui.Key("Switch on and let them in")
	}
	card.Blocks = append(card.Blocks, ui.Previewed(f,
		func(tx *postgres.Tx, admission automation.Admission) (ui.Effects, error) {
			entering, err := automation.LetInLate(tx, a.ID, admission)
			if err != nil {
				return nil, err
			}
			return ui.Effects{
				ui.Join(c.T("Customers selected: %s", c.Number(entering.Count)), someOf(entering.Sample)),
				c.T("With consent") + ": " + c.Number(entering.Reachable),
			}, nil
		}))
	return card
}

func toggle(a *automation.Automation) *ui.Form {
	flip := func(tx *postgres.Tx, id uuid.UUID) error {
		return ui.ErrorOf(automation.Update(tx, id, automation.Changes{Active: patch.To(!a.Active)}))
	}
	if a.Active {
		return ui.Button("Switch off", a.ID, flip).Asking("Switch it off? Everyone who is under way leaves it.")
	}
	on := ui.Button("Switch on", a.ID, flip)
	on.Confirm = "Switch it on? It will write to customers by itself."
	return on
}

// Events returns what can happen to a customer, as options.
func Events(c *ui.Context) []ui.Option { return ui.Words(c, event.OfCustomers...) }

func starts(c *ui.Context, tx *postgres.Tx) (options []ui.Option, err error) {
	add := func(kind automation.TriggerKind, label string, of []ui.Option) {
		for _, o := range of {
			options = append(
				options,
				ui.Option{Value: string(kind) + ":" + o.Value, Label: c.T(label) + ": " + o.Label},
			)
		}
	}
	add(automation.OnEvent, "Event", Events(c))
	add(automation.OnDate, "Date", ui.Translate(c,
		ui.Option{Value: string(automation.Birthday), Label: "Birthday"},
		ui.Option{Value: string(automation.LastVisit), Label: "Last visit"},
		ui.Option{Value: string(automation.FirstVisit), Label: "First visit"},
		ui.Option{Value: string(automation.SignUp), Label: "Customer since"},
		ui.Option{Value: string(automation.VisitEnd), Label: "End of a visit"},
		ui.Option{Value: string(automation.PassExpiry), Label: "Pass expires"},
	))
	all, err := ui.OptionsOf(tx, segment.List)
	if err != nil {
		return nil, err
	}
	add(automation.OnSegmentEntry, "Enters the segment", all)
	add(automation.OnSegmentExit, "Leaves the segment", all)
	return options, nil
}

func automationForm(c *ui.Context, tx *postgres.Tx, a *automation.Automation) (*ui.Form, error) {
	a = cmp.Or(a, &automation.Automation{})
	triggers, err := starts(c, tx)
	if err != nil {
		return nil, err
	}
	e, err := newStepEditor(c, tx)
	if err != nil {
		return nil, err
	}
	d, t := a.Definition, a.Definition.Trigger
	shown := automationInput{
		Name: a.Name, Start: string(t.Kind) + ":" + cmp.Or(t.Event, string(t.Date), t.SegmentID.String()),
		First: t.First, Days: t.Days, Hours: t.Hours,
		selection: e.rules.show(d.Audience), Steps: e.show(d.Steps), Exits: asLines(d.Exit.Events),
		LeavesSegment: d.Exit.LeavesSegment,
		Reentry:       d.Reentry, Goal: asLines(d.Goal),
	}
	if d.Exit.When != nil {
		shown.ExitWhen = []line{e.rules.line(*d.Exit.When)}
	}
	eventRows := func(name, title string) form.Field {
		choice := form.Of(form.Select, "choice", ui.OrNone(Events(c))...).As("Event")
		return form.Set(form.Rows, name, choice).As(title)
	}
	return &ui.Form{Record: shown, Fields: slices.Concat([]form.Field{
		nameField, form.Of(form.Select, "start", triggers...).As("Trigger"),
		number("days", "Days after the date"),
		number("hours", "Plus hours"),
		form.Of(form.Check, "first").As("Only the first time that the event happens"),
		form.Of(form.Check, "reentry.allowed").As("Customers may enter again"),
		number("reentry.after_days", "At the earliest after (days)"),
		lines("steps", "Steps", "Step", e.options()),
	}, e.rules.fields("Only for"), []form.Field{
		eventRows("exits", "Stop at"),
		lines("exit_when", "Stop when", "Condition", e.rules.options()),
		form.Of(form.Check, "leaves_segment").As("Stop when they leave the segment"), eventRows("goal", "Goal"),
	})}, nil
}

func asLines(choices []string) (all []line) {
	for _, choice := range choices {
		all = append(all, line{Choice: choice})
	}
	return all
}

func choicesOf(all []line) (choices []string) {
	for _, l := range all {
		choices = append(choices, l.Choice)
	}
	return choices
}

// trigger keeps only the settings that its kind takes.
func (in automationInput) trigger() automation.Trigger {
	kind, subject, _ := strings.Cut(in.Start, ":")
	t := automation.Trigger{Kind: automation.TriggerKind(kind)}
	switch t.Kind {
	case automation.OnEvent:
		t.Event, t.First = subject, in.First
	case automation.OnDate:
		t.Date, t.Days, t.Hours = automation.Anchor(subject), in.Days, in.Hours
	default:
		t.SegmentID, _ = uuid.Parse(subject) // the operation refuses one that names nothing
	}
	return t
}

func (in automationInput) changes(c *ui.Context, tx *postgres.Tx) (automation.Changes, error) {
	e, err := newStepEditor(c, tx)
	if err != nil {
		return automation.Changes{}, err
	}
	steps, err := e.read(in.Steps)
	if err != nil {
		return automation.Changes{}, err
	}
	audience, err := e.rules.read(in.selection)
	if err != nil {
		return automation.Changes{}, err
	}
	when, err := e.rules.read(selection{Rules: in.ExitWhen})
	if err != nil {
		return automation.Changes{}, err
	}
	d := automation.Definition{
		Trigger: in.trigger(), Steps: steps, Reentry: in.Reentry, Goal: choicesOf(in.Goal),
		Exit: automation.Exit{Events: choicesOf(in.Exits), LeavesSegment: in.LeavesSegment},
	}
	if audience.And != nil {
		d.Audience = &audience
	}
	if len(when.And) == 1 {
		d.Exit.When = &when.And[0]
	} else if when.And != nil {
		d.Exit.When = &segment.Rule{Or: when.And}
	}
	return automation.Changes{Name: patch.To(in.Name), Definition: &d}, nil
}
