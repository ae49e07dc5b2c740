package studio

import (
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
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

var automations = register[automation.Automation, automationInput]{
	Path: "/automations", Title: "Automations", New: "New automation",
	Roles: actor.Managers, Writers: actor.Admins, Order: "id", Prepare: automation.EnsurePresets,
	ID: func(a *automation.Automation) uuid.UUID { return a.ID }, Heads: []string{"Name", "Status", ">Entered", ">Under way", ">Messages", ">Reached the goal"},
	Cells: func(v *panel.Visit, tx *postgres.Tx, a *automation.Automation) ([]ui.Cell, error) {
		report, err := automation.ReportOn(tx, a)
		name, c := a.Name, report.Counts
		if a.Preset != "" && ui.Translated(name) {
			name = v.T(name)
		}
		return []ui.Cell{ui.Text(name), activity(v, a.Active), ui.Text(v.Number(c.Entered)), ui.Text(v.Number(c.UnderWay)), ui.Text(v.Number(c.Sent)), ui.Text(v.Number(c.Converted))}, err
	},
	Form: automationForm, Above: automationSwitch,
	Create: func(v *panel.Visit, tx *postgres.Tx, in automationInput) (*automation.Automation, error) {
		changes, err := in.changes(v, tx)
		if err != nil {
			return nil, err
		}
		return automation.Create(tx, changes)
	},
	Update: func(v *panel.Visit, tx *postgres.Tx, id uuid.UUID, in automationInput) (*automation.Automation, error) {
		changes, err := in.changes(v, tx)
		if err != nil {
			return nil, err
		}
		return automation.Update(tx, id, changes)
	},
	Delete: automation.Delete,
}

// automationSwitch says whom an automation would reach, beside the button that lets it.
func automationSwitch(v *panel.Visit, tx *postgres.Tx, a *automation.Automation) ([]panel.Section, error) {
	v.Page.Badges = []ui.Cell{activity(v, a.Active)}
	s := panel.Section{Narrow: true, Title: v.T("Reach")}
	reach, err := automation.ReachOf(tx, a.ID)
	if fault.Has(err, fault.Invalid) {
		s.Attention, s.Text, err = true, v.Explain(err), nil
	} else {
		s.Text, s.Figures = someOf(reach.Sample), []panel.Fact{
			{Label: v.T(map[bool]string{true: "Next 30 days", false: "Last 30 days"}[reach.Basis == "next_30_days"]), Value: v.Number(reach.Count)},
			{Label: v.T("Straight away"), Value: v.Number(reach.AtOnce)}, {Label: v.T("With consent"), Value: v.Number(reach.Reachable)},
		}
	}
	toggle := func(tx *postgres.Tx, id uuid.UUID) error {
		return ui.ErrorOf(automation.Update(tx, id, automation.Changes{Active: patch.To(!a.Active)}))
	}
	switch {
	case !v.Is(actor.Admins):
	case a.Active:
		s.Forms = panel.One(panel.Button("Switch off", a.ID, toggle).Asking("Switch it off? Everyone who is under way leaves it."))
	default:
		on := panel.Button("Switch on", a.ID, toggle)
		on.Confirm = "Switch it on? It will write to customers by itself."
		s.Forms = panel.One(on)
	}
	return panel.Cards(s), err
}

func events(v *panel.Visit) []ui.Option {
	options := make([]ui.Option, len(event.OfCustomers))
	for i, name := range event.OfCustomers {
		options[i] = ui.Option{Value: name, Label: v.Word(name)}
	}
	return options
}

func starts(v *panel.Visit, tx *postgres.Tx) (options []ui.Option, err error) {
	add := func(kind automation.TriggerKind, label string, of []ui.Option) {
		for _, o := range of {
			options = append(options, ui.Option{Value: string(kind) + ":" + o.Value, Label: v.T(label) + ": " + o.Label})
		}
	}
	add(automation.OnEvent, "Event", events(v))
	add(automation.OnDate, "Date", translated(v, []ui.Option{
		{Value: string(automation.Birthday), Label: "Birthday"}, {Value: string(automation.LastVisit), Label: "Last visit"},
		{Value: string(automation.FirstVisit), Label: "First visit"}, {Value: string(automation.SignUp), Label: "Customer since"},
		{Value: string(automation.VisitEnd), Label: "End of a visit"},
	}))
	all, err := ui.OptionsIn(tx.Table("segments"))
	add(automation.OnSegmentEntry, "Enters the segment", all)
	add(automation.OnSegmentExit, "Leaves the segment", all)
	return options, err
}

func automationForm(v *panel.Visit, tx *postgres.Tx, a *automation.Automation) (*panel.Form, error) {
	a = cmp.Or(a, &automation.Automation{})
	triggers, startsErr := starts(v, tx)
	e, err := newStepEditor(v, tx)
	d, t := a.Definition, a.Definition.Trigger
	shown := automationInput{
		Name: a.Name, Start: string(t.Kind) + ":" + cmp.Or(t.Event, string(t.Date), t.SegmentID.String()), First: t.First, Days: t.Days, Hours: t.Hours,
		selection: e.rules.show(d.Audience), Steps: e.show(d.Steps), Exits: asLines(d.Exit.Events), LeavesSegment: d.Exit.LeavesSegment,
		Reentry: d.Reentry, Goal: asLines(d.Goal),
	}
	if d.Exit.When != nil {
		shown.ExitWhen = []line{e.rules.line(*d.Exit.When)}
	}
	eventRows := func(name, title string) form.Field {
		return form.Set(form.Rows, name, form.Of(form.Select, "choice", panel.OrNone(events(v))...).As("Event")).As(title)
	}
	return &panel.Form{Record: shown, Fields: slices.Concat([]form.Field{
		nameField, form.Of(form.Select, "start", triggers...).As("Trigger"),
		number("days", "Days after the date"), number("hours", "Plus hours"), form.Of(form.Check, "first").As("Only the first time that the event happens"),
		form.Of(form.Check, "reentry.allowed").As("Customers may enter again"), number("reentry.after_days", "At the earliest after (days)"),
		lines("steps", "Steps", "Step", e.options()),
	}, e.rules.fields("Only for"), []form.Field{
		eventRows("exits", "Stop at"), lines("exit_when", "Stop when", "Condition", e.rules.options()),
		form.Of(form.Check, "leaves_segment").As("Stop when they leave the segment"), eventRows("goal", "Goal"),
	})}, fault.First(startsErr, err)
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

func (in automationInput) changes(v *panel.Visit, tx *postgres.Tx) (automation.Changes, error) {
	e, editorErr := newStepEditor(v, tx)
	steps, stepsErr := e.read(in.Steps)
	audience, audienceErr := e.rules.read(in.selection)
	when, err := e.rules.read(selection{Rules: in.ExitWhen})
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
	return automation.Changes{Name: patch.To(in.Name), Definition: &d}, fault.First(editorErr, stepsErr, audienceErr, err)
}
