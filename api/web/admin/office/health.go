package office

import (
	"strconv"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func showHealth(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	overdue, err := outbox.ListOverdue(tx)
	if err != nil {
		return nil, err
	}
	backups, err := backupCards(c, tx)
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = c.T("Whether Kith keeps up with what it does by itself, such as renewals, messages and erasures.")
	c.Page.Actions = []ui.Action{{Label: c.T("Reload"), URL: "/admin/health", Shortcut: "r"}}
	return append(overdueBlocks(c, overdue), backups...), nil
}

func overdueBlocks(c *ui.Context, overdue []outbox.Overdue) []ui.Block {
	if len(overdue) == 0 {
		return []ui.Block{ui.Notice{Tone: ui.Good, Text: c.T("Everything is on time.")}}
	}
	table := ui.Table{Columns: []string{"Overdue work", ">Waiting", "Since", ""}}
	for _, late := range overdue {
		example := outbox.Work{Workflow: late.Workflow, ID: late.Examples[0]}
		table.Add(
			ui.Cell{Text: nameOfWork(c, late.Workflow), Sub: late.Workflow},
			ui.Text(strconv.FormatInt(late.Count, 10)),
			ui.Text(c.Time(late.Since)),
			ui.Do(c.WorkflowLink(example.WorkflowID()).If(late.Workflow != outbox.UnreadEvents)),
		)
	}
	advice := c.T("Some work is late. Kith keeps trying, and this list clears by itself. If it does not, " +
		"tell whoever runs Kith for you.")
	return []ui.Block{ui.Notice{Tone: ui.Bad, Text: advice}, ui.Section("", table)}
}

// nameOfWork says in the studio's words what a workflow does.
func nameOfWork(c *ui.Context, workflow string) string {
	switch workflow {
	case "Membership":
		return c.T("Renewals and dunning")
	case "Payment", "PaymentMethod":
		return c.T("Payments")
	case "Journey", "Automations", outbox.UnreadEvents:
		return c.T("Automations")
	case "DeliverMessage", "DeliverBatch", "Campaign", "ConfirmOptIn", "ContactChange", "LoginCode":
		return c.T("Messages")
	case "Erasure", "OutsideDeletion", "Export":
		return c.T("Privacy requests")
	case "Webhook":
		return c.T("Webhooks")
	case "Import", "ExportList", "BulkAction", "Merge", "FindDuplicates":
		return c.T("Customers")
	case "Facts", "Segments", "RefreshSegment":
		return c.T("Segments")
	case "Expiry":
		return c.T("Expiry of passes and gift cards")
	}
	return c.T("Deleting what is no longer kept")
}
