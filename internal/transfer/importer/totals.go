package importer

import (
	"maps"
	"slices"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// forecastMonths is how far ahead a dry run says what will be billed.
const forecastMonths = 2

// Totals are what a file says, whether or not an earlier import has brought it already. They leave out errors,
// duplicates, and what has expired or ended. Amounts are in minor units.
type Totals struct {
	Currency        string `json:"currency"`
	People          int    `json:"people"`
	StripeCustomers int    `json:"stripe_customers,omitempty"`
	Passes          int    `json:"passes"`
	Credits         int    `json:"credits"`
	Memberships     int    `json:"memberships"`
	Balances        int64  `json:"balances" doc:"What customers have in their wallets"`
	Debts           int64  `json:"debts" doc:"What customers owe, as a positive number"`
	GiftCards       int    `json:"gift_cards"`
	GiftCardValue   int64  `json:"gift_card_value"`
	Visits          int    `json:"visits" doc:"In the past, missed and cancelled ones included"`
	Bookings        int    `json:"bookings" doc:"Still ahead"`
	Notes           int    `json:"notes"`

	NextBills  []Billing `json:"next_bills" doc:"The next renewal of each membership, by day"`
	Bills      []Billing `json:"bills" doc:"Every renewal until bills_until, by day"`
	BillsUntil date.Date `json:"bills_until"`
}

// Outlook returns Bills, and after them the next bills that come later.
func (t *Totals) Outlook() []Billing {
	later := slices.DeleteFunc(slices.Clone(t.NextBills), func(b Billing) bool { return b.Day <= t.BillsUntil })
	return slices.Concat(t.Bills, later)
}

// Billing is what the imported memberships bill on one day.
type Billing struct {
	Day    date.Date `json:"day"`
	Count  int       `json:"count"`
	Amount int64     `json:"amount"`
}

// A tally adds the totals up.
type tally struct {
	Totals
	today     date.Date
	next, all map[date.Date]Billing
}

func newTally(rules clientlist.Rules) tally {
	today := rules.Today()
	return tally{
		Totals: Totals{Currency: rules.Currency, BillsUntil: today.AddMonths(forecastMonths)}, today: today,
		next: map[date.Date]Billing{}, all: map[date.Date]Billing{},
	}
}

func (t *tally) addMembership(m *membership.Membership) {
	if m.Status == membership.Cancelled {
		return
	}
	t.Memberships++
	add := func(days map[date.Date]Billing, bill membership.Bill) {
		days[bill.Day] = Billing{bill.Day, days[bill.Day].Count + 1, days[bill.Day].Amount + bill.Amount}
	}
	for i, bill := range m.Forecast(t.today, t.BillsUntil) {
		if i == 0 {
			add(t.next, bill)
		}
		if bill.Day <= t.BillsUntil {
			add(t.all, bill)
		}
	}
}

func (t *tally) close() *Totals {
	inOrder := func(days map[date.Date]Billing) []Billing {
		return collect(slices.Sorted(maps.Keys(days)), func(day date.Date) Billing { return days[day] })
	}
	t.NextBills, t.Bills = inOrder(t.next), inOrder(t.all)
	return &t.Totals
}
