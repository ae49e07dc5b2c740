package office

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
)

const mailboxURL = "/admin/mailbox"

func registerMailbox(site *ui.Site) {
	if site.App.Mailbox == nil {
		return
	}
	site.Nav = append(site.Nav, ui.NavEntry{Label: "Mailbox", URL: mailboxURL, Roles: actor.Admins})
	site.Page(ui.Screen{Path: "/mailbox", Title: "Mailbox", Roles: actor.Admins, Show: ui.Static(showMailbox)})
}

func showMailbox(c *ui.Context) (cards []ui.Block) {
	c.Page.Subtitle = c.T("What would have gone out on channels that have no provider.")
	c.Page.Actions = []ui.Action{{Label: c.T("Reload"), URL: mailboxURL, Shortcut: "r"}}
	letters := c.App.Mailbox.Letters(c.Org.ID, "")
	if len(letters) == 0 {
		return []ui.Block{ui.Section("", ui.Table{})}
	}
	slices.SortStableFunc(letters, func(a, b message.Letter) int { return b.SentAt.Compare(a.SentAt) })
	for _, letter := range letters[:min(len(letters), ui.PageSize)] {
		cards = append(cards, ui.Card{
			Title: letter.Subject, Text: ui.Join(letter.To, c.Word(letter.Channel), c.Time(letter.SentAt)),
			Actions: linksIn(c, letter.Text), Blocks: []ui.Block{ui.Paragraph(letter.Text)},
		})
	}
	return cards
}

// linksIn returns the links to Kith in a text.
func linksIn(c *ui.Context, body string) (links []ui.Action) {
	for word := range strings.FieldsSeq(body) {
		if strings.HasPrefix(word, c.App.Config.BaseURL+"/") {
			number := ui.When(len(links) > 0, " "+strconv.Itoa(len(links)+1))
			links = append(links, ui.Action{Label: c.T("Open") + number, URL: word})
		}
	}
	return links
}
