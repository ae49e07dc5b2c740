package office

import (
	"math"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

const privacyPath ui.Path = "/admin/privacy"

func registerPrivacy(site *ui.Site) {
	site.Page(
		ui.Screen{Path: "/privacy", Title: "Privacy requests", Roles: actor.Admins, Show: showRequests},
		ui.Screen{
			Path:  "/privacy/:id",
			Title: "Erasure",
			Back:  string(privacyPath),
			Roles: actor.Admins,
			Show:  showErasure,
		},
	)
	site.Action(
		erasureAction("/restore", "Restore", restoreForm),
		erasureAction("/hasten", "Erase now", func(c *ui.Context) *ui.Form {
			return &ui.Form{Submit: "Erase now", Quiet: true, Do: ui.On(c.ID("id"), erasure.Hasten)}
		}),
	)
	site.Download("/privacy/:id/receipt", actor.Admins, downloadReceipt)
}

func erasureAction(path, label string, build func(*ui.Context) *ui.Form) ui.Screen {
	ask := func(c *ui.Context) []ui.Block {
		c.Page.Back = string(privacyPath.Row(c.ID("id")))
		return ui.Ask(build(c))
	}
	return ui.Screen{Path: "/privacy/:id" + path, Title: label, Roles: actor.Admins, Show: ui.Static(ask)}
}

func restoreForm(c *ui.Context) *ui.Form {
	return ui.Previewed(&ui.Form{Submit: "Restore"}, func(tx *postgres.Tx, _ ui.None) (ui.Effects, error) {
		lines, err := effects.Of(c, tx, func() error { return c.App.Erasures.Restore(tx, c.ID("id")) })
		return append(lines, c.T(effects.NotRestored)), err
	})
}

func countdown(c *ui.Context, until time.Time) string {
	left := until.Sub(c.Now())
	if left > 48*time.Hour {
		return c.T("in %d days", int(math.Round(left.Hours()/24)))
	}
	return ui.When(left > 0, c.T("in %d h %d min", int(left.Hours()), int(left.Minutes())%60))
}

// requestsOf returns the list of requests that the URL asks for: all, or those of an address.
func requestsOf(c *ui.Context, tx *postgres.Tx) (postgres.List[erasure.PrivacyRequest], error) {
	given := c.Query("address")
	if given == "" {
		return erasure.Queue, nil
	}
	medium := contact.Phone
	if strings.Contains(given, "@") {
		medium = contact.Email
	}
	address, err := contact.Parse(medium, given, c.Org.Region)
	if err != nil { // it is still being typed, and matches nobody
		address = contact.Address{Medium: medium, Value: given}
	}
	return erasure.QueueFor(tx, address)
}

// requesters names whom each request is about: a customer, or someone whose erasure can still be undone.
func requesters(tx *postgres.Tx, requests []erasure.PrivacyRequest) (customers.Links, error) {
	customerIDs, ids := make([]uuid.UUID, len(requests)), make([]uuid.UUID, len(requests))
	for i, r := range requests {
		customerIDs[i], ids[i] = r.CustomerID, r.ID
	}
	links, err := customers.LinksTo(tx, customerIDs)
	if err != nil {
		return nil, err
	}
	erasures, err := erasure.WithIDs(ids).All(tx)
	if err != nil {
		return nil, err
	}
	for i := range erasures {
		e := &erasures[i]
		subject, err := erasure.SubjectOf(tx, e)
		if err != nil {
			return nil, err
		}
		if subject.Name != "" {
			links[e.CustomerID] = ui.Cell{Text: subject.Name, Sub: subject.Reason, URL: string(privacyPath.Row(e.ID))}
		}
	}
	return links, nil
}

func showRequests(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	list, err := requestsOf(c, tx)
	if err != nil {
		return nil, err
	}
	requests, pager, err := ui.Paged(c.Window("skip"), tx, list)
	if err != nil {
		return nil, err
	}
	links, err := requesters(tx, requests)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Kind", "Customer", "Status", "Date", "Due", "Legal deadline"},
		Pager:   pager, Empty: "No requests. Start one on a customer's page, under Consents & privacy.",
	}
	for _, r := range requests {
		kind := ui.Cell{Text: c.Word(r.Kind), URL: ui.When(r.ErasureID() != nil, string(privacyPath.Row(r.ID)))}
		var due, deadline ui.Cell
		if r.Open {
			due = ui.Cell{Text: c.Day(r.DueAt), Sub: countdown(c, r.DueAt)}
			deadline = ui.Cell{Text: c.Day(r.DeadlineAt), Sub: countdown(c, r.DeadlineAt)}
			deadline.Tone = ui.When(r.Overdue(tx.Now), ui.Bad)
		}
		table.Add(kind, links.To(r.CustomerID), ui.Status(c, r.Status), ui.Text(c.Time(r.CreatedAt)), due, deadline)
	}
	if c.Query("address") != "" {
		table.Empty = "Nobody matches."
	}
	c.Page.Actions = []ui.Action{
		{Label: c.T("Retention periods"), URL: "/admin/settings/retention"},
		{Label: c.T("Record of processing"), URL: "/admin/settings/processing"},
	}
	search := ui.Filter{Live: "results", Submit: "Search", Fields: []form.Field{
		form.Of(form.Search, "address").As("Email or phone"),
	}}
	return []ui.Block{search, ui.Card{ID: "results", Blocks: []ui.Block{table}}}, nil
}
