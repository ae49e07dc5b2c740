package office

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const mailboxURL = "/admin/mailbox"

func registerMailbox(site *ui.Site) {
	site.Nav = append(site.Nav, ui.NavEntry{
		Label: "Mailbox", URL: mailboxURL, Roles: actor.Admins,
		Hidden: func(c *ui.Context) bool { return !c.App.Gate.HasMailbox(c.Actor.OrgID) },
	})
	site.Page(ui.Screen{Path: "/mailbox", Title: "Mailbox", Roles: actor.Admins, Show: showMailbox})
	site.Download("/mailbox/file", actor.Admins, downloadAttachment)
}

func showMailbox(c *ui.Context, tx *postgres.Tx) (cards []ui.Block, err error) {
	c.Page.Subtitle = c.T("What would have gone out on channels that have no provider.")
	c.Page.Actions = []ui.Action{{Label: c.T("Reload"), URL: mailboxURL, Shortcut: "r"}}
	letters, err := c.App.Gate.Letters(tx, "")
	if err != nil {
		return nil, err
	}
	if len(letters) == 0 {
		return []ui.Block{ui.Section("", ui.Table{})}, nil
	}
	slices.SortStableFunc(letters, func(a, b message.Letter) int { return b.SentAt.Compare(a.SentAt) })
	for _, letter := range letters[:min(len(letters), ui.PageSize)] {
		card := ui.Card{
			Title: letter.Subject, Text: ui.Join(letter.To, c.Word(letter.Channel), c.Time(letter.SentAt)),
			Actions: linksIn(c, letter.Text), Blocks: []ui.Block{ui.Paragraph(letter.Text)},
		}
		if letter.HTML != "" {
			card.Blocks = []ui.Block{ui.Columns{ui.Letter{HTML: letter.HTML}, ui.Paragraph(letter.Text)}}
		}
		for _, file := range letter.Files {
			link := mailboxURL + "/file?sum=" + checksum(file)
			card.Actions = append(card.Actions, ui.Action{Label: file.Name, URL: link})
		}
		cards = append(cards, card)
	}
	return cards, nil
}

// checksum names a file in the mailbox, which gives its letters no IDs.
func checksum(file message.File) string { return fmt.Sprintf("%x", sha256.Sum256(file.Content)) }

func downloadAttachment(c *ui.Context) error {
	letters, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) ([]message.Letter, error) {
		return c.App.Gate.Letters(tx, "")
	})
	if err != nil {
		return err
	}
	for _, letter := range letters {
		for _, file := range letter.Files {
			if checksum(file) == c.Query("sum") {
				return c.Attach(file.Name, file.ContentType, file.Content)
			}
		}
	}
	return ui.ErrNotFound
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
