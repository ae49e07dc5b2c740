package backoffice

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

func serveCommunications(s *ui.Site) {
	t := tab{s, "/communications"}
	t.show(communications)
	t.form("/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		return messageForm(c, tx, message.Transactional)
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(message.Send(tx, who, composition(c)))
	})
	t.button("/suppressions/:item/lift", actor.Managers, onItem(message.Lift))
}

func messageForm(c *ui.Context, tx *postgres.Tx, class message.Class) (ui.Form, error) {
	own, err := postgres.All[message.OwnTemplate](tx.Where("class IN ?", []message.Class{message.Marketing, message.Transactional}).Order("name"))
	var templates []ui.Option
	for _, t := range own {
		templates = append(templates, ui.Option{Value: t.Name, Label: c.Word(t.Name)})
	}
	return ui.Form{Submit: c.T("Send a message"), Fields: []ui.Field{
		{Name: "channel", Label: c.T("Channel"), Options: ui.Words(c, message.Channels...), Half: true},
		{Name: "class", Label: c.T("Kind"), Value: string(class), Options: ui.Words(c, message.Transactional, message.Marketing), Half: true,
			Hint: c.T("Marketing reaches only those who have agreed to it.")},
		{Name: "template", Label: c.T("Template"), Options: ui.Optional(c.T("The text below"), templates), Omit: len(templates) == 0},
		{Name: "subject", Label: c.T("Subject")},
		{Name: "text", Kind: ui.Lines, Label: c.T("Text"), Hint: c.T("%s stands for the first name.", "{first_name}")},
	}}, err
}

func composition(c *ui.Context) message.Composition {
	written := ui.Bind[message.Composition](c)
	written.Class = ui.When(written.Template == "", written.Class)
	return written
}

func communications(c *ui.Context, tx *postgres.Tx, who person) (blocks []ui.Block, err error) {
	here := at(who, "/communications")
	reach, reachErr := message.DeliverabilityOf(tx, who)
	for _, flag := range reach.Flags {
		blocks = append(blocks, ui.Notice{
			Tone: ui.Warn, Text: ui.Join(c.T("Not deliverable"), c.Word(flag.Channel), c.Word(flag.Cause), c.Day(flag.CreatedAt)),
			Actions: []ui.Action{at(who, "/communications/suppressions").item(flag.ID).post(c.T("Allow again"), "/lift", irreversible(c), c.Is(actor.Managers))},
		})
	}
	sent, next, err := pageOf[message.Message](c, of(tx, who), "skip")
	table := ui.Table{
		Columns: []string{c.T("Text"), c.T("Channel"), c.T("Status"), c.T("Date")},
		Next:    next, Empty: c.T("No messages yet. What you or Kith send to this customer shows here."),
	}
	for _, m := range sent {
		content, contentErr := vault.Peek[message.Content](tx, m.Content)
		err = fault.First(err, contentErr)
		said, status := cmp.Or(content.Said, content.Wording, new(message.Wording)), ui.Status(c, m.Outcome)
		status.Sub = c.Word(m.Reason)
		table.Add(ui.Cell{Text: cmp.Or(said.Subject, c.Word(m.Template)), Sub: shorten(said.Text)},
			ui.Cell{Text: c.Word(m.Channel), Sub: content.To}, status, ui.Text(c.Time(m.CreatedAt)))
	}
	return append(blocks, ui.Section(c.T("Messages"), table, here.link(c.T("Send a message"), "/new", true))), fault.First(reachErr, err)
}

// shorten returns the start of a text, on one line.
func shorten(text string) string {
	const longest = 160
	letters := []rune(strings.Join(strings.Fields(text), " "))
	return string(letters[:min(len(letters), longest)]) + ui.When(len(letters) > longest, "…")
}
