package backoffice

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
)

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
					links = append(links, ui.Action{Label: c.T("Open") + ui.When(len(links) > 0, " "+strconv.Itoa(len(links)+1)), URL: word})
				}
			}
			page.Blocks = append(page.Blocks, ui.Card{
				Title: letter.Subject, Text: ui.Join(letter.To, c.Word(letter.Channel), c.Time(letter.SentAt)),
				Actions: links, Blocks: []ui.Block{ui.Paragraph(letter.Text)},
			})
		}
		if len(letters) == 0 {
			page.Blocks = []ui.Block{ui.Section("", ui.Table{})}
		}
		return page
	}))
}
