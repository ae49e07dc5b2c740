package backoffice

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/vault"
)

func serveCommunications(s *ui.Site) {
	t := tab{s, "/communications"}
	t.show(communications)
	t.form("/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		return messageForm(c, tx, message.Transactional)
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return errorOf(message.Send(tx, who, composition(c)))
	})
	t.button("/suppressions/:item/lift", actor.Managers, onItem(message.Lift))
}

func messageForm(c *ui.Context, tx *postgres.Tx, class message.Class) (ui.Form, error) {
	own, err := postgres.All[message.OwnTemplate](tx.Where("class IN ?", []message.Class{message.Marketing, message.Transactional}).Order("name"))
	var templates, channels []ui.Option
	for _, t := range own {
		templates = append(templates, ui.Option{Value: t.Name, Label: c.Word(t.Name)})
	}
	for _, channel := range message.Channels {
		channels = append(channels, ui.Option{Value: string(channel), Label: c.Word(channel)})
	}
	return ui.Form{Submit: c.T("Send a message"), Fields: []ui.Field{
		{Name: "channel", Label: c.T("Channel"), Options: channels, Half: true},
		{Name: "class", Label: c.T("Kind"), Value: string(class), Options: ui.Words(c, message.Transactional, message.Marketing), Half: true,
			Hint: c.T("Marketing reaches only those who have agreed to it.")},
		{Name: "template", Label: c.T("Template"), Options: ui.Optional(c.T("The text below"), templates), Omit: len(templates) == 0},
		{Name: "subject", Label: c.T("Subject")},
		{Name: "text", Kind: ui.Lines, Label: c.T("Text"), Hint: c.T("%s stands for the first name.", "{first_name}")},
	}}, err
}

func composition(c *ui.Context) message.Composition {
	written := ui.Bind[message.Composition](c)
	written.Class = when(written.Template == "", written.Class)
	return written
}

func communications(c *ui.Context, tx *postgres.Tx, who person) (blocks []ui.Block, err error) {
	here := at(who, "/communications")
	reach, reachErr := message.DeliverabilityOf(tx, who)
	for _, flag := range reach.Flags {
		blocks = append(blocks, ui.Notice{
			Tone: ui.Warn, Text: join(c.T("Not deliverable"), c.Word(flag.Channel), c.Word(flag.Cause), c.Day(flag.CreatedAt)),
			Actions: []ui.Action{at(who, "/communications/suppressions").item(flag.ID).post(c.T("Allow again"), "/lift", irreversible(c), c.Is(actor.Managers))},
		})
	}
	sent, next, err := pageOf[message.Message](c, of(tx, who), "skip")
	table := ui.Table{Columns: []string{c.T("Text"), c.T("Channel"), c.T("Status"), c.T("Date")}, Next: next}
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
	return string(letters[:min(len(letters), longest)]) + when(len(letters) > longest, "…")
}

func serveMailbox(s *ui.Site) {
	if s.App.Mailbox == nil {
		return
	}
	s.Nav = append(s.Nav, ui.NavEntry{Label: ui.Key("Mailbox"), URL: "/admin/mailbox", Roles: actor.Admins})
	s.Page("/mailbox", actor.Admins, ui.Static(func(c *ui.Context) *ui.Page {
		letters := c.App.Mailbox.Letters(c.Org.ID, "")
		slices.SortStableFunc(letters, func(a, b message.Letter) int { return b.SentAt.Compare(a.SentAt) })
		page := &ui.Page{Title: c.T("Mailbox"), Subtitle: c.T("What would have gone out on channels that have no provider."), Actions: []ui.Action{
			{Label: c.T("Reload"), URL: "/admin/mailbox", Shortcut: "r"},
		}}
		for _, letter := range letters[:min(len(letters), pageSize)] {
			var links ui.Buttons
			for word := range strings.FieldsSeq(letter.Text) {
				if strings.HasPrefix(word, c.App.Config.BaseURL+"/") {
					links = append(links, ui.Action{Label: join(c.T("Open"), strconv.Itoa(len(links)+1)), URL: word})
				}
			}
			page.Blocks = append(page.Blocks, ui.Card{
				Title: letter.Subject, Text: join(letter.To, c.Word(letter.Channel), c.Time(letter.SentAt)),
				Actions: links, Blocks: []ui.Block{ui.Paragraph(letter.Text)},
			})
		}
		if len(letters) == 0 {
			page.Blocks = []ui.Block{ui.Section("", ui.Table{})}
		}
		return page
	}))
}
