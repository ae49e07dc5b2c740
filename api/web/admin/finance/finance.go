// Package finance has the pages about money across customers: lists, open items, the bank and the month's report.
package finance

import (
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
)

const (
	salesURL  = "/admin/sales"
	bankURL   = "/admin/bank"
	reportURL = "/admin/report"
)

// Register adds the pages.
func Register(site *ui.Site) {
	site.Redirect("/sales", actor.Desk, func(c *ui.Context) error { return c.GoTo(salesURL + "/open-items") })
	site.Page(
		openItems.screen(), invoices.screen(), orders.screen(), payments.screen(),
		memberships.screen(), passes.screen(), giftCards.screen(),
		ui.Screen{Path: "/bank", Title: "Bank statements", Roles: actor.Managers, Show: showBank},
		ui.Screen{
			Path:  "/bank/statements/:id",
			Title: "Bank statement",
			Back:  bankURL,
			Roles: actor.Managers,
			Show:  showStatement,
		},
		ui.Screen{
			Path:  "/bank/transfers/:id",
			Title: "Bank transfer",
			Back:  bankURL,
			Roles: actor.Managers,
			Show:  showTransfer,
		},
		ui.Screen{Path: "/report", Title: "Monthly report", Roles: actor.Managers, Show: showReport},
	)
	site.Action(ui.Screen{
		Path:  "/bank/upload",
		Title: "Upload a statement",
		Back:  bankURL,
		Roles: actor.Managers,
		Show:  ui.Static(askUpload),
	})
	site.Download("/report/invoices", actor.Admins, downloadInvoices)
}
