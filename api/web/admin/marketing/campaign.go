package marketing

import (
	"cmp"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/api/web/writing"
	"github.com/kith-crm/kith/internal/base/actor"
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

var campaigns = ui.Records[campaign.Campaign, campaignInput]{
	Path: "/campaigns", Title: "Campaigns", New: "New campaign",
	Empty: "A campaign writes to everyone in a segment, now or at a time that you choose.",
	Roles: actor.Managers, List: campaign.List,
	ID:      func(c *campaign.Campaign) uuid.UUID { return c.ID },
	Columns: []string{"Name", "Segment", "Date", "Status", ">Recipients"},
	Cells:   campaignCells, Form: campaignForm, Above: campaignReport,
	Frozen: func(_ *ui.Context, c *campaign.Campaign) bool { return c.Status != campaign.Scheduled },
	Create: ui.Creating(func(tx *postgres.Tx, in campaignInput) (*campaign.Campaign, error) {
		return campaign.Create(tx, in.changes())
	}),
	Update: ui.Updating(func(tx *postgres.Tx, id uuid.UUID, in campaignInput) (*campaign.Campaign, error) {
		return campaign.Update(tx, id, in.changes())
	}),
}

func campaignCells(c *ui.Context, tx *postgres.Tx, row *campaign.Campaign) ([]ui.Cell, error) {
	audiences, err := ui.NamesOf(tx, segment.List)
	if err != nil {
		return nil, err
	}
	report, err := campaign.ReportOn(tx, row)
	if err != nil {
		return nil, err
	}
	underWay := report.Status == campaign.Sending || report.Status == campaign.Scheduled && !row.SendAt.After(tx.Now)
	c.Page.Poll = c.Page.Poll || underWay
	return []ui.Cell{
		ui.Text(row.Name), ui.Text(audiences.Of(row.SegmentID)), ui.Text(c.Time(row.SendAt)),
		ui.Status(c, report.Status), ui.Text(c.Number(report.Recipients)),
	}, nil
}

func campaignForm(c *ui.Context, tx *postgres.Tx, row *campaign.Campaign) (*ui.Form, error) {
	audiences, err := ui.OptionsOf(tx, segment.List)
	if err != nil {
		return nil, err
	}
	templates, err := sendable(c, tx, nil)
	if err != nil {
		return nil, err
	}
	reach := func(tx *postgres.Tx, in campaignInput) (ui.Effects, error) {
		if len(audiences) == 0 {
			return ui.Effects{c.T("Build a segment first. It says who gets the campaign.")}, nil
		}
		s, err := segment.Get(tx, postgres.IDOf(in.Segment))
		if err != nil {
			return nil, err
		}
		return ui.Effects{
			c.T("Customers selected: %s", c.Number(s.MemberCount)), customers.Reach(c, in.Message.Value.Class),
		}, nil
	}
	writer, err := writing.Writer(c, tx, func(tx *postgres.Tx, in campaignInput) (message.Rendered, error) {
		return writing.Preview(c, tx, message.Sample{Composition: in.Message.Value.ToMany()})
	})
	if err != nil {
		return nil, err
	}
	shown := *cmp.Or(row, new(campaign.Campaign))
	shown.Message.Text = shown.Message.Wording().InMarkdown().Text
	return &ui.Form{
		Submit: "Send", Confirm: "Send this campaign? Messages that have left cannot be called back.",
		Record: shown, Preview: ui.Question(reach), Writer: writer,
		Fields: []form.Field{
			nameField.Beside(),
			form.Of(form.Select, "segment_id", audiences...).As("Segment").Must().Beside(),
			form.Of(form.Select, "message.channel", ui.Words(c, message.Channels...)...).Beside(),
			form.Of(form.Moment, "send_at").As("Start").Hinted("Leave it empty to send now.").Beside(),
			form.Of(form.Select, "message.template", ui.Optional(c.T("Your own text, below"), templates)...),
			form.Of(form.Text, "message.subject"),
			form.Of(form.Area, "message.text").Hinted("{first_name} stands for the customer's name."),
			writing.FormatField("message.format"),
			form.Of(form.Select, "message.class", ui.Words(c, message.Marketing, message.Transactional)...).As("Kind"),
		},
	}, nil
}

func campaignReport(c *ui.Context, tx *postgres.Tx, row *campaign.Campaign) ([]ui.Block, error) {
	report, err := campaign.ReportOn(tx, row)
	if err != nil {
		return nil, err
	}
	c.Page.Badges = []ui.Cell{ui.Status(c, report.Status)}
	c.Page.Actions = []ui.Action{c.WorkflowLink(campaign.Workflow.ID(row.ID))}
	figures := ui.Stats{ui.Is(c.T("Recipients"), c.Number(report.Done)+" / "+c.Number(report.Recipients))}
	for _, outcome := range slices.Sorted(maps.Keys(report.Outcomes)) {
		figures = append(figures, ui.Is(c.Word(outcome), c.Number(report.Outcomes[outcome])))
	}
	title := ui.Join(row.Message.Template, row.Message.Subject)
	card := ui.Card{Narrow: true, Title: title, Blocks: []ui.Block{
		ui.When[ui.Block](report.Problem != "", ui.Notice{Tone: ui.Warn, Text: c.Reason(report.Problem)}),
		figures,
		ui.When[ui.Block](row.Message.Text != "", ui.Document{Title: title, Text: row.Message.Text}),
	}}
	if report.Status == campaign.Scheduled || report.Status == campaign.Sending {
		stop := ui.Button("Stop", row.ID, campaign.Cancel).Asking("Stop this campaign for good?")
		card.Blocks = append(card.Blocks, ui.Forms{stop})
	} else if c.Is(actor.Admins) {
		redact := ui.Button("Remove name and text", row.ID, campaign.Redact).Asking(ui.Irreversible)
		redact.Done = ui.Key("The name and the text are removed. The figures stay.")
		card.Blocks = append(card.Blocks, ui.Forms{redact})
	}
	unsent, err := customers.UnsentCard(c, tx, postgres.IDOf(row.BulkActionID),
		ui.Button("Send again", row.ID, campaign.Retry))
	return []ui.Block{card, unsent}, err
}
