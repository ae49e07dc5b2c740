package studio

import (
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type campaignInput struct {
	campaign.Changes
	Segment *uuid.UUID `json:"segment_id"`
}

func (in campaignInput) changes() campaign.Changes {
	in.SegmentID = patch.To(in.Segment)
	return in.Changes
}

var campaigns = register[campaign.Campaign, campaignInput]{
	Path: "/campaigns", Title: "Campaigns", New: "New campaign",
	Empty: "Build a segment first, and then add a campaign to write to it.", Roles: actor.Managers, Order: "id DESC",
	ID: func(c *campaign.Campaign) uuid.UUID { return c.ID }, Heads: []string{"Name", "Segment", "Date", "Status", ">Recipients"},
	Cells: func(v *panel.Visit, tx *postgres.Tx, c *campaign.Campaign) ([]ui.Cell, error) {
		audience, nameErr := nameIn(tx, "segments", c.SegmentID)
		report, err := campaign.ReportOn(tx, c)
		return []ui.Cell{ui.Text(c.Name), ui.Text(audience), ui.Text(v.Time(c.SendAt)), ui.Status(v, report.Status), ui.Text(v.Number(report.Recipients))}, fault.First(nameErr, err)
	},
	Form: campaignForm, Above: campaignReport,
	Create: creating(func(tx *postgres.Tx, in campaignInput) (*campaign.Campaign, error) {
		return campaign.Create(tx, in.changes())
	}),
	Update: updating(func(tx *postgres.Tx, id uuid.UUID, in campaignInput) (*campaign.Campaign, error) {
		return campaign.Update(tx, id, in.changes())
	}),
}

func campaignForm(v *panel.Visit, tx *postgres.Tx, c *campaign.Campaign) (*panel.Form, error) {
	if c != nil && c.Status != campaign.Scheduled {
		return nil, nil //nolint:nilnil // it can no longer be changed
	}
	audiences, segmentsErr := ui.OptionsIn(tx.Table("segments"))
	templates, err := sendable(v, tx, nil)
	f := filled(c, campaign.Campaign{},
		nameField.Beside(), form.Of(form.Select, "segment_id", audiences...).As("Segment").Must().Beside(),
		form.Of(form.Select, "message.channel", ui.Words(v, message.Channels...)...).Beside(),
		form.Of(form.Moment, "send_at").As("Start").Hinted("Leave it empty to send now.").IfGiven().Beside(),
		form.Of(form.Select, "message.template", ui.Optional(v.T("Your own text, below"), templates)...),
		form.Of(form.Text, "message.subject"), form.Of(form.Area, "message.text").Hinted("{first_name} stands for the customer's name."),
		form.Of(form.Hidden, "message.class"))
	f.Submit, f.Confirm = "Send", "Send this campaign? Messages that have left cannot be called back."
	f.Preview = panel.Ask(func(tx *postgres.Tx, in campaignInput) (string, error) {
		s, err := segment.Get(tx, postgres.IDOf(in.Segment))
		if err != nil {
			return "", err
		}
		return v.T("Customers in this segment: %s. Only those who have consented get the message.", v.Number(s.MemberCount)), nil
	})
	return f, fault.First(segmentsErr, err)
}

func campaignReport(v *panel.Visit, tx *postgres.Tx, c *campaign.Campaign) ([]panel.Section, error) {
	report, err := campaign.ReportOn(tx, c)
	v.Page.Poll = report.Status == campaign.Sending || report.Status == campaign.Scheduled && !c.SendAt.After(tx.Now)
	v.Page.Badges, v.Page.Actions = []ui.Cell{ui.Status(v, report.Status)}, []ui.Action{v.WorkflowLink(campaign.Workflow.ID(c.ID))}
	s := panel.Section{Narrow: true, Text: report.Problem, Attention: true, Title: ui.Join(c.Message.Template, c.Message.Subject), Document: c.Message.Text}
	s.Figures = []panel.Fact{{Label: v.T("Recipients"), Value: v.Number(report.Done) + " / " + v.Number(report.Recipients)}}
	for _, outcome := range slices.Sorted(maps.Keys(report.Outcomes)) {
		s.Figures = append(s.Figures, panel.Fact{Label: v.Word(outcome), Value: v.Number(report.Outcomes[outcome])})
	}
	if report.Status == campaign.Scheduled || report.Status == campaign.Sending {
		s.Forms = panel.One(panel.Button("Stop", c.ID, campaign.Cancel).Asking("Stop this campaign for good?"))
	}
	return panel.Cards(s), err
}

// sendable lists the templates that need no values but these.
func sendable(v *panel.Visit, tx *postgres.Tx, values message.Values) (options []ui.Option, err error) {
	all := maps.Clone(message.BuiltIn())
	own, err := postgres.All[message.OwnTemplate](tx.Order("name"))
	for _, t := range own {
		all[t.Name] = t.Template
	}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if t := all[name]; t.Class != message.Security && (message.Composition{Channel: message.Email, Template: name, Values: values}).Check(tx) == nil {
			options = append(options, ui.Option{Value: name, Label: templateLabel(v, name, t)})
		}
	}
	return options, err
}
