// Package customers is the admin's pages for the daily work with customers: the list, each customer's page with its
// tabs and actions, bulk actions, and merging.
package customers

import (
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Register adds the pages.
func Register(site *ui.Site) {
	for _, register := range []func(*ui.Site){
		registerList, registerBulk, registerEditing, registerOverview, registerFamily, registerBookings, registerWallet,
		registerMemberships, registerPasses, registerOrders, registerMessages, registerNotes, registerDocuments,
		registerConsents, registerTimeline, registerDuplicates, registerMerging, registerLogin,
	} {
		register(site)
	}
}

const listURL = "/admin/customers"

// URL returns the address of a customer's page.
func URL(id uuid.UUID) string { return listURL + "/" + id.String() }

// at returns the path of something on a customer's page.
func at(who *customer.Customer, path string) ui.Path { return ui.Path(URL(who.ID) + path) }

// Links holds a link to each of some customers.
type Links map[uuid.UUID]ui.Cell

// LinksTo reads what some customers are called.
func LinksTo(tx *postgres.Tx, ids []uuid.UUID) (Links, error) {
	people, err := customer.WithIDs(ids).All(tx)
	if err != nil {
		return nil, err
	}
	links := Links{}
	for i := range people {
		links[people[i].ID] = linkTo(&people[i])
	}
	return links, nil
}

func linkTo(who *customer.Customer) ui.Cell {
	return ui.Cell{Text: who.DisplayName(), URL: URL(who.ID)}
}

// To returns the cell for a customer, who may be gone.
func (l Links) To(id uuid.UUID) ui.Cell {
	if link, known := l[id]; known {
		return link
	}
	return ui.Text("–")
}

// countsOf lists how many rows of each kind some work has touched. Kith's own bookkeeping has no name, and is left out.
func countsOf[K ~string](c *ui.Context, counts map[K]int64) (all ui.Facts) {
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		if counts[kind] > 0 && ui.Translated(ui.Phrase(string(kind))) {
			all = append(all, ui.Is(c.Word(kind), c.Number(counts[kind])))
		}
	}
	return all
}
