package customers

import (
	"cmp"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/api/web/writing"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

func registerMessages(site *ui.Site) {
	t := tab{site: site, path: "/communications"}
	t.show(parts(undeliverable, messagesCard))
	t.action("/new", actor.Desk, askMessage)
	t.button("/:item/retry", actor.Desk, "Send again", message.Retry)
	t.button("/suppressions/:item/lift", actor.Managers, "Allow again", message.Lift)
}

func messageFields(c *ui.Context, tx *postgres.Tx, class message.Class) ([]form.Field, error) {
	own, err := message.StaffTemplates.All(tx)
	if err != nil {
		return nil, err
	}
	var templates []ui.Option
	for _, t := range own {
		templates = append(templates, ui.Option{Value: t.Name, Label: c.Term(t.Name)})
	}
	classes := ui.Words(c, message.Transactional, message.Marketing)
	return []form.Field{
		form.Of(form.Select, "channel", ui.Words(c, message.Channels...)...).Beside(),
		form.Of(form.Select, "class", classes...).As("Kind").With(string(class)).Beside().
			Hinted("Marketing reaches only those who have agreed to it."),
		form.Of(form.Select, "template", ui.Optional(c.T("The text below"), templates)...).OnlyIf(len(templates) > 0),
		form.Of(form.Text, "subject"),
		form.Of(form.Area, "text").Noted(c.T("%s stands for the first name.", "{first_name}")),
		writing.FormatField("format"),
	}, nil
}

// composed drops the form's class for a template, which has its own.
func composed(written message.Composition) message.Composition {
	if written.Template != "" {
		written.Class = ""
	}
	return written
}

func askMessage(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	fields, err := messageFields(c, tx, message.Transactional)
	if err != nil {
		return nil, err
	}
	writer, err := writing.Writer(c, tx, func(tx *postgres.Tx, written message.Composition) (message.Rendered, error) {
		return writing.Preview(c, tx, message.Sample{Composition: composed(written), CustomerID: &who.ID})
	})
	if err != nil {
		return nil, err
	}
	send := func(tx *postgres.Tx, written message.Composition) error {
		return ui.ErrorOf(message.Send(tx, who, composed(written)))
	}
	return &ui.Form{
		Submit: "Send a message",
		Done:   "The message is queued. Its outcome shows below.",
		Fields: fields,
		Writer: writer,
		Do:     ui.Transact(send),
	}, nil
}

func undeliverable(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	reach, err := message.DeliverabilityOf(tx, who)
	if err != nil {
		return nil, err
	}
	var notices ui.Stack
	for _, flag := range reach.Flags {
		lift := at(who, "/communications/suppressions").Row(flag.ID).Button(c.T("Allow again"), "/lift")
		text := ui.Join(c.T("Not deliverable"), c.Word(flag.Channel), c.Word(flag.Cause))
		if flag.Cause == message.Muted {
			text = ui.Join(c.T("They have stopped marketing on this channel"), c.Word(flag.Channel))
		}
		notices = append(notices, ui.Notice{
			Tone:    ui.Warn,
			Text:    ui.Join(text, c.Day(flag.CreatedAt)),
			Actions: []ui.Action{lift.Asking(c.T(ui.Irreversible)).If(c.Is(actor.Managers))},
		})
	}
	if listed := reach.Blocklisted; listed != nil {
		provider := strings.Replace(ui.Phrase(listed.Provider), "Sendgrid", "SendGrid", 1)
		notices = append(notices, ui.Notice{Tone: ui.Warn, Text: c.T(
			"%s has this email address on its own block list (%s), so invoices and codes may not arrive. "+
				"If the customer wants them, take it off that list there.",
			provider, c.Day(listed.ReportedAt))})
	}
	return notices, nil
}

func messagesCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	messages, pager, err := rowsOf[message.Message](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Text", "Channel", "Status", "Date", ""},
		Pager:   pager, Empty: "No messages yet. What you or Kith send to this customer shows here.",
	}
	for i := range messages {
		m := &messages[i]
		content, err := vault.Peek[message.Content](tx, m.Content)
		if err != nil {
			return nil, err
		}
		said, status := cmp.Or(content.Said, content.Wording, new(message.Wording)), ui.Status(c, m.Outcome)
		status.Sub = WhyUnsent(c, m.Reason)
		c.Page.Poll = c.Page.Poll || m.Status == message.Queued && m.Attempts == 0 && !m.NotBefore.After(tx.Now)
		retry := at(who, "/communications").Row(m.ID).Button(c.T("Send again"), "/retry")
		table.Add(
			ui.Cell{Text: cmp.Or(said.Subject, c.Term(m.Template)), Sub: ui.Shorten(said.Text)},
			ui.Cell{Text: c.Word(m.Channel), Sub: content.To}, status, ui.Text(c.Time(m.CreatedAt)),
			ui.Do(retry.If(message.Retryable(m, content))),
		)
	}
	return ui.Section(c.T("Messages"), table, at(who, "/communications").Link(c.T("Send a message"), "/new")), nil
}
