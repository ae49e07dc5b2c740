// Package clock is a sandbox's clock in the admin: the bar above every page, and the page that advances it.
package clock

import (
	"net/url"
	"strconv"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/app/sandbox"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	pageURL = "/admin/clock"
	// from is the parameter that names the page to return to when the clock is ready.
	from = "from"
)

var whatHappens = ui.Key(
	"Renewals, reminders and erasures happen on the way. Messages go to the mailbox only. The clock cannot go back.")

var jumps = []struct {
	label string
	days  int
}{{ui.Key("+1 day"), 1}, {ui.Key("+7 days"), 7}, {ui.Key("+30 days"), 30}}

// Register adds the bar and the pages.
func Register(site *ui.Site) {
	site.Bar = bar
	site.Page(ui.Screen{Path: "/clock", Title: "Sandbox clock", Roles: actor.Admins, Show: showClock})
	site.Action(ui.Screen{Path: "/clock/jump", Title: "Advance", Back: pageURL, Roles: actor.Admins, Show: showJump})
}

func bar(c *ui.Context) ui.Block {
	if !clock.IsSandbox(c.Actor.OrgID) {
		return nil
	}
	current, err := postgres.Get(c.Context(), c.App.DB, sandbox.Read)
	if err != nil {
		return ui.Notice{Tone: ui.Bad, Text: ui.Join(c.T("Sandbox"), c.Explain(err))}
	}
	notice := ui.Notice{Tone: ui.Warn, Text: ui.Join(c.T("Sandbox"), c.Time(current.Now))}
	if current.Status == sandbox.Advancing {
		notice.Text = ui.Join(notice.Text, c.T("Advancing to %s", c.Time(current.AdvancingTo)))
	}
	if !c.Is(actor.Admins) {
		return notice
	}
	for _, jump := range jumps {
		notice.Actions = append(notice.Actions, ui.Action{
			Label: c.T(jump.label), URL: pageURL + "/jump?days=" + strconv.Itoa(jump.days), Post: true,
		}.If(current.Status == sandbox.Ready))
	}
	notice.Actions = append(notice.Actions, ui.Action{Label: c.T("Sandbox clock"), URL: pageURL})
	return notice
}

// showJump is the form that the bar's buttons send.
func showJump(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	days, _ := strconv.Atoi(c.Query("days")) // anything else is refused as 0
	if !tx.InSandbox() {
		return nil, ui.ErrNotFound
	}
	back := c.Back()
	if referrer, err := url.Parse(back); err == nil && referrer.Path == pageURL {
		back = referrer.Query().Get(from)
	}
	return ui.Ask(&ui.Form{
		Submit: "Advance", Quiet: true, Next: pageURL + "?" + url.Values{from: {back}}.Encode(),
		Do: ui.Transact(func(tx *postgres.Tx, _ struct{}) error {
			return ui.ErrorOf(sandbox.Start(tx, sandbox.Advance{Days: &days}))
		}),
	}, ui.Paragraph(c.T("Advancing to %s", c.Time(tx.Now.In(c.Org.Zone()).AddDate(0, 0, days))))), nil
}

func showClock(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	if !tx.InSandbox() {
		return nil, ui.ErrNotFound
	}
	current, err := sandbox.Read(tx)
	if err != nil {
		return nil, err
	}
	if c.Query(from) != "" {
		c.Page.Back = c.Local(c.Query(from))
	}
	if current.Status == sandbox.Advancing {
		c.Page.Poll = true
		return []ui.Block{ui.Section("", ui.Progress{Label: c.T("Advancing to %s", c.Time(current.AdvancingTo))})}, nil
	}
	return []ui.Block{
		ui.Notice{
			Tone: ui.Good, Text: c.T("It is %s, and all that was due has been done.", c.Time(current.Now)),
			Actions: []ui.Action{
				{Label: c.T("Back"), URL: c.Page.Back, Hidden: c.Page.Back == ""},
				{Label: c.T("Mailbox"), URL: "/admin/mailbox"},
				{Label: c.T("Audit trail"), URL: "/admin/audit"},
			},
		},
		ui.Card{
			Narrow: true, Title: c.T("Advance"),
			Text: c.T(whatHappens),
			Blocks: []ui.Block{&ui.Form{
				ID: "advance", Submit: "Advance", Quiet: true,
				Fields: []form.Field{form.Of(form.Moment, "to").As("Date and time").Must()},
				Do: ui.Transact(func(tx *postgres.Tx, a sandbox.Advance) error {
					return ui.ErrorOf(sandbox.Start(tx, a))
				}),
			}},
		},
	}, nil
}
