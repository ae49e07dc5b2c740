// Package office is the admin's pages for what has to be followed up: dunning, privacy requests, the audit trail,
// overdue work and the mailbox.
package office

import (
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
)

// Register adds the pages.
func Register(site *ui.Site) {
	site.Page(
		ui.Screen{Path: "/dunning", Title: "Dunning", Roles: actor.Desk, Show: showDunning},
		ui.Screen{Path: "/audit", Title: "Audit trail", Roles: actor.Managers, Show: showAuditTrail},
		ui.Screen{Path: "/health", Title: "System health", Roles: actor.Admins, Show: showHealth},
	)
	registerPrivacy(site)
	registerMailbox(site)
}
