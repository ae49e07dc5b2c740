package finance

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

func statementURL(id uuid.UUID) string { return bankURL + "/statements/" + id.String() }

var problems = map[bank.Problem]string{
	bank.NoReference:      ui.Key("It has no reference."),
	bank.UnknownReference: ui.Key("Its reference is that of no invoice."),
	bank.NoDetails: ui.Key(
		"The bank gives no details. If it is a sum of payments, upload the camt.054 that lists them."),
	bank.SumAssigned:      ui.Key("It is part of a sum that someone has assigned already."),
	bank.NothingToReverse: ui.Key("The bank has reversed a payment that was not found."),
	bank.CustomerErased:   ui.Key("The invoice's customer has been erased."),
	bank.NotAccepted:      ui.Key("The invoice did not take it. Another payment may be under way."),
}

func showBank(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	c.Page.Actions = []ui.Action{{Label: c.T("Upload a statement"), URL: bankURL + "/upload", Tone: ui.Good}}
	queue, err := transfersTable(c, tx, bank.Queue)
	if err != nil {
		return nil, err
	}
	queue.Empty = ui.Key("No transfer is waiting.")
	uploads, pager, err := ui.Paged(c.Window("statements"), tx, bank.Statements)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Uploaded", "Period", "Status", ">New", ">Already known"}, Pager: pager,
		Empty: "Upload the camt.053 or camt.054 files of your bank, and Kith marks the invoices that they pay.",
	}
	for i := range uploads {
		s := &uploads[i]
		table.Add(ui.Cell{Text: c.Time(s.CreatedAt), URL: statementURL(s.ID)}, ui.Text(daysOf(c, s)),
			ui.Status(c, s.Status), ui.Text(c.Number(s.Added)), ui.Text(c.Number(s.Known)))
	}
	return []ui.Block{ui.Section(c.T("Waiting for you"), queue), ui.Section(c.T("Bank statements"), table)}, nil
}

func daysOf(c *ui.Context, s *bank.Statement) string {
	return c.Day(s.FirstDay) + ui.When(s.LastDay != s.FirstDay, " – "+c.Day(s.LastDay))
}

func askUpload(c *ui.Context) []ui.Block {
	limit := c.T("camt.053 or camt.054, as XML or ZIP. A payment counts once, however often you upload it.")
	return ui.Ask(&ui.Form{
		Submit: "Upload", Quiet: true, Fields: []form.Field{form.Of(form.File, "file").Must().Noted(limit)},
		Do: func(c *ui.Context) error {
			file, _, err := c.File()
			if err != nil {
				return err
			}
			id, err := c.App.Bank.Upload(c.Context(), file)
			if err != nil {
				return err
			}
			return c.GoTo(statementURL(id))
		},
	})
}

func showStatement(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	s, err := bank.Statements.One(tx, c.ID("id"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	tally, err := s.Tally(tx)
	if err != nil {
		return nil, err
	}
	table, err := transfersTable(c, tx, bank.TransfersOf(s.ID))
	if err != nil {
		return nil, err
	}
	table.Empty = ui.Key("The file had no payment that was not known already.")
	c.Page.Subtitle, c.Page.Poll = ui.Join(daysOf(c, s), strings.Join(s.Accounts, ", ")), s.Status == bank.Matching
	c.Page.Badges = []ui.Cell{ui.Status(c, s.Status)}
	c.Page.Actions = ui.When(s.Added > 0, []ui.Action{c.WorkflowLink(bank.Workflow.ID(s.ID))})
	return []ui.Block{
		ui.When[ui.Block](c.Page.Poll, ui.Progress{
			Label: c.T("Working"), Done: s.Added - tally.Unmatched, Total: s.Added,
		}),
		ui.Stats{
			{Label: c.T("Matched"), Cell: ui.Cell{Text: c.Number(tally.Matched), Sub: c.Money(tally.Amount)}},
			ui.Is(c.T("Into wallets"), c.Money(tally.ToWallets)),
			ui.Is(c.T("Waiting for you"), c.Number(tally.Waiting)),
			ui.Is(c.T("Already known"), c.Number(s.Known)),
			ui.Is(c.T("Outgoing or not booked"), c.Number(s.Skipped)),
		},
		ui.Section("", table),
	}, nil
}

func transfersTable(c *ui.Context, tx *postgres.Tx, list postgres.List[bank.Transfer]) (ui.Table, error) {
	transfers, pager, err := ui.Paged(c.Window("skip"), tx, list)
	if err != nil {
		return ui.Table{}, err
	}
	customerIDs, orderIDs := make([]uuid.UUID, len(transfers)), make([]uuid.UUID, len(transfers))
	for i := range transfers {
		customerIDs[i], orderIDs[i] = postgres.IDOf(transfers[i].CustomerID), postgres.IDOf(transfers[i].OrderID)
	}
	names, err := salesbook.Names(tx, customerIDs)
	if err != nil {
		return ui.Table{}, err
	}
	numbers, err := invoice.NumbersOf(tx, orderIDs)
	if err != nil {
		return ui.Table{}, err
	}
	table := ui.Table{Columns: []string{"Payer", "Date", "Status", "Customer", ">Amount", ""}, Pager: pager}
	for i := range transfers {
		t := &transfers[i]
		details, err := t.Open(tx)
		if err != nil {
			return ui.Table{}, err
		}
		status, paid := ui.Status(c, t.Status), ui.Cell{}
		if t.Problem != "" {
			status.Sub = c.T(problems[t.Problem])
		}
		if t.CustomerID != nil {
			paid = customerCell(names, *t.CustomerID, "/orders")
			paid.Sub = ui.Join(numbers[orderIDs[i]],
				ui.When(t.ToWallet != 0, effects.Line(c.T("Wallet"), c.Money(t.ToWallet))))
		}
		table.Add(
			ui.Cell{Text: cmp.Or(details.Payer, "–"), Sub: ui.Shorten(cmp.Or(details.Text, t.Reference))},
			ui.Text(c.Day(t.BookedOn)), status, paid, ui.Text(c.Money(t.Amount)),
			ui.Do(ui.Path(bankURL+"/transfers").Row(t.ID).Link(c.T("Assign"), "").If(t.Status == bank.Waiting)),
		)
	}
	return table, nil
}
