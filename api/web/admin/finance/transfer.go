package finance

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/order"
)

func showTransfer(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	t, err := bank.Transfers.One(tx, c.ID("id"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	details, err := t.Open(tx)
	if err != nil {
		return nil, err
	}
	c.Page.Badges = []ui.Cell{ui.Status(c, t.Status)}
	facts := ui.Card{Narrow: true, Blocks: []ui.Block{ui.Facts{
		ui.Is(c.T("Amount"), c.Money(t.Amount)), ui.Is(c.T("Date"), c.Day(t.BookedOn)),
		ui.Is(c.T("Payer"), details.Payer),
		ui.Is(c.T("Text"), details.Text), ui.Is(c.T("Reference"), t.Reference),
	}}}
	if t.Status != bank.Waiting {
		return []ui.Block{facts}, nil
	}
	facts.Text = c.T(problems[t.Problem])
	ignore := ui.Button("Ignore", t.ID, bank.Ignore).
		Asking("Ignore this transfer? It pays nothing, and its payer's name is forgotten.")
	ignore.Next, ignore.Done = bankURL, ui.Key("The transfer is set aside.")
	c.Page.Actions = []ui.Action{{Form: ignore}}
	suggestions, err := suggestionsCard(c, tx, t)
	if err != nil {
		return nil, err
	}
	people, err := peopleCard(c, tx, t)
	if err != nil {
		return nil, err
	}
	byNumber := assignment(&ui.Form{
		ID:     "invoice",
		Submit: "Assign",
		Fields: []form.Field{form.Of(form.Text, "invoice").As("Number or reference").Must()},
	})
	effects.With(c, byNumber, t.ID, c.App.Bank.Assign)
	return []ui.Block{
		facts, suggestions, ui.Card{Title: c.T("Another invoice"), Narrow: true, Blocks: []ui.Block{byNumber}},
		ui.Filter{Live: people.ID, Fields: []form.Field{
			form.Of(form.Search, "q").As("Find the customer").Suggests(c.T("Name, email or phone")),
		}},
		people,
	}, nil
}

func assignment(f *ui.Form) *ui.Form {
	f.Next, f.Done = bankURL, ui.Key("The transfer is booked.")
	return f
}

// assignButton has the ID of the order or the customer that it assigns the transfer to.
func assignButton(c *ui.Context, label string, id uuid.UUID, t *bank.Transfer, to bank.Assignment) *ui.Form {
	return assignment(effects.Button(c, label, id, func(tx *postgres.Tx, _ uuid.UUID) error {
		return c.App.Bank.Assign(tx, t.ID, to)
	}))
}

func suggestionsCard(c *ui.Context, tx *postgres.Tx, t *bank.Transfer) (ui.Card, error) {
	suggestions, err := bank.Suggest(tx, t)
	if err != nil {
		return ui.Card{}, err
	}
	list := ui.List{Empty: "No open item has this name, number or amount."}
	for _, s := range suggestions {
		list.Items = append(list.Items, ui.Item{
			Title: ui.Join(s.Customer, s.Item, s.Invoice),
			URL:   customers.URL(s.CustomerID) + "/orders",
			Aside: c.Money(s.Due),
			Detail: ui.Join(
				ui.When(s.ByNumber, c.T("Same number")), ui.When(s.ByName, c.T("Same name")),
				ui.When(s.ByAmount, c.T("Same amount"))),
			Forms: ui.Forms{assignButton(c, ui.Key("Assign"), s.OrderID, t, bank.Assignment{OrderID: &s.OrderID})},
		})
	}
	return ui.Card{Title: c.T("Suggested"), Narrow: true, Blocks: []ui.Block{list}}, nil
}

// peopleCard offers the open orders and the wallets of the customers who match the search.
func peopleCard(c *ui.Context, tx *postgres.Tx, t *bank.Transfer) (ui.Card, error) {
	const most = 5
	list := ui.List{Empty: "Search for a customer, to pay one of their open orders or to fill their wallet."}
	card := ui.Card{ID: "people", Narrow: true, Blocks: []ui.Block{list}}
	if c.Query("q") == "" {
		return card, nil
	}
	found, err := directory.BestMatches(tx, nil, c.Query("q"), postgres.Page{Limit: most})
	if err != nil {
		return ui.Card{}, err
	}
	for i := range found {
		who := &found[i]
		open, err := order.OpenOf(who.ID).First(tx, most)
		if err != nil {
			return ui.Card{}, err
		}
		for j := range open {
			o := &open[j]
			list.Items = append(list.Items, ui.Item{
				Title: ui.Join(who.DisplayName(), effects.Item(o)), Detail: c.Day(o.CreatedAt), Aside: c.Money(o.Due()),
				Forms: ui.Forms{assignButton(c, ui.Key("Assign"), o.ID, t, bank.Assignment{OrderID: &o.ID})},
			})
		}
		list.Items = append(list.Items, ui.Item{
			Title: who.DisplayName(), Detail: ui.Join(who.Email, who.City),
			Forms: ui.Forms{
				assignButton(c, ui.Key("Into the wallet"), who.ID, t, bank.Assignment{CustomerID: &who.ID}),
			},
		})
	}
	card.Blocks = []ui.Block{list}
	return card, nil
}
