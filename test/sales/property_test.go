package sales_test

import (
	"flag"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/property"
)

// A studio is one random history. It counts by itself what it has put in from outside any order.
type studio struct {
	org                     *kithtest.Org
	people                  []*kithtest.Customer
	products                []kithtest.Link
	service                 string
	orders, bookings, codes []string
	given                   int64
}

func TestRandomHistoriesKeepEveryLedgerAndConserveTheTotal(t *testing.T) {
	t.Parallel()
	for name, value := range map[string]string{
		"rapid.checks":     "8",
		"rapid.steps":      "60",
		"rapid.nofailfile": "true",
		"rapid.shrinktime": "1s",
	} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			require.NoError(t, f.Value.Set(value))
		}
	}
	k := kithtest.Start(t)
	property.Check(t, func(r *rapid.T) {
		s := &studio{org: k.NewOrg(t)}
		configure(s.org, JSON{"vat_rate": 810})
		s.service = s.org.Create("services", JSON{"name": "Yin", "price": 333})
		s.products = []kithtest.Link{
			sell(s.org, JSON{"name": "Three", "kind": "pass", "price": 1000, "credits": 3, "validity_days": 3}),
			sell(s.org, JSON{"name": "Gift", "kind": "gift_card", "price": 700, "validity_days": 3}),
			sell(s.org, JSON{"name": "Tea", "kind": "goods", "price": 101}),
		}
		s.join()
		s.join()
		r.Repeat(map[string]func(*rapid.T){
			"adjust":      s.adjust,
			"grant":       s.grant,
			"redeem":      s.redeem,
			"buy":         s.buy,
			"buy more":    s.buy,
			"settle":      s.settle,
			"settle more": s.settle,
			"book":        s.book,
			"book more":   s.book,
			"unbook":      s.unbook,
			"expire":      s.expire,
			"leave":       s.leave,
			"":            s.check,
		})
		s.checkBooks(r)
	})
	for _, outcome := range []string{
		"wallet_transactions WHERE reason = 'closure'", "wallet_transactions WHERE reason = 'refund'",
		"gift_cards WHERE breakage > 0",
		"pass_entries WHERE reason = 'returned'", "pass_entries WHERE reason = 'expired'",
		"customer_codes GROUP BY customer_id HAVING count(*) > 1",
	} {
		require.Positive(t, k.Count(t, "(SELECT FROM "+outcome+") found"), "no history reached %s", outcome)
	}
}

func (s *studio) join() {
	c := person(s.org, JSON{"external_id": kithtest.Unique()})
	credit(s.org, c, 2000)
	s.people, s.given = append(s.people, c), s.given+2000
}

func pick[T any](r *rapid.T, from []T) T {
	if len(from) == 0 {
		r.Skip("there is none yet")
	}
	return from[len(from)-1-rapid.IntRange(0, len(from)-1).Draw(r, "nth newest")]
}

// accepted reports whether a request succeeded. Refusals are part of a history, failures are not.
func accepted(r *rapid.T, response *kithtest.Response) bool {
	require.Less(r, response.Status, 500, response.String())
	return response.Status < 300
}

func amount(r *rapid.T) int64 { return rapid.Int64Range(0, 1200).Draw(r, "amount") }

func (s *studio) tenders(r *rapid.T) []JSON {
	last := JSON{"method": pick(r, []string{"invoice", "cash", "wallet"})}
	if len(s.codes) > 0 && rapid.IntRange(0, 2).Draw(r, "with a card") == 2 {
		return []JSON{{"method": "gift_card", "gift_card_code": pick(r, s.codes), "amount": 1 + amount(r)%100}, last}
	}
	return []JSON{last}
}

func (s *studio) adjust(r *rapid.T) {
	change := 700 - 2*amount(r)
	if accepted(
		r,
		s.org.TryCreate(
			"wallet-transactions",
			JSON{"amount": change, "reason": "adjustment"},
			pick(r, s.people).Link(),
		),
	) {
		s.given += change
	}
}

func (s *studio) grant(r *rapid.T) {
	value := 1 + amount(r)
	s.org.Create(
		"gift-cards",
		JSON{"amount": value, "expires_on": s.org.Kith.Clock.Now().Add(2 * day).Format("2006-01-02")},
	)
	s.given += value
	s.codes = s.org.Get("/api/v1/gift-cards").Texts("data.#.attributes.code")
}

func (s *studio) redeem(r *rapid.T) {
	accepted(
		r,
		act(
			s.org,
			"wallets",
			pick(r, s.people).ID,
			"redeem",
			JSON{"gift_card_code": pick(r, s.codes), "amount": amount(r)},
		),
	)
}

func (s *studio) buy(r *rapid.T) {
	product := s.products[rapid.IntRange(0, len(s.products)-1).Draw(r, "product")]
	if order := s.org.TryCreate(
		"orders",
		JSON{"payments": s.tenders(r)},
		pick(r, s.people).Link(),
		product,
	); accepted(
		r,
		order,
	) {
		s.orders, s.codes = append(
			s.orders,
			order.Text("data.id"),
		), s.org.Get("/api/v1/gift-cards").
			Texts("data.#.attributes.code")
	}
}

func (s *studio) settle(r *rapid.T) {
	body := JSON{"method": "wallet", "amount": amount(r), "to_wallet": rapid.Bool().Draw(r, "to the wallet")}
	accepted(r, act(s.org, "orders", pick(r, s.orders), pick(r, []string{"cancel", "pay", "refund"}), body))
}

func (s *studio) book(r *rapid.T) {
	attributes := JSON{"starts_at": s.org.Kith.Clock.Now().Add(day), "pay_with": "auto", "payments": s.tenders(r)}
	if booking := s.org.TryCreate(
		"bookings",
		attributes,
		pick(r, s.people).Link(),
		kithtest.To("service", "services", s.service),
	); accepted(
		r,
		booking,
	) {
		s.bookings = append(s.bookings, booking.Text("data.id"))
	}
}

func (s *studio) unbook(r *rapid.T) {
	accepted(r, act(s.org, "bookings", pick(r, s.bookings), pick(r, []string{"refund", "cancel"}), nil))
}

func (s *studio) expire(*rapid.T) {
	s.org.Kith.Clock.Advance(2 * day)
	s.org.Tx(func(tx *postgres.Tx) error {
		_, err := checkout.ExpireDue(tx)
		return err
	})
}

// leave merges or erases a customer, and brings in a new one.
func (s *studio) leave(r *rapid.T) {
	if rapid.IntRange(0, 3).Draw(r, "erase") == 3 {
		open := s.org.Get("/api/v1/orders?filter[status]=open&filter[customer]=" + s.people[0].ID)
		for _, id := range open.Texts("data.#.id") {
			if !accepted(r, act(s.org, "orders", id, "write-off", nil)) {
				accepted(r, act(s.org, "orders", id, "cancel", nil))
			}
		}
		erasure := s.org.TryCreate("erasures", JSON{"immediate": true}, s.people[0].Link())
		if !accepted(r, erasure) {
			return
		}
		s.org.AwaitErasure(erasure.Text("data.id"))
	} else {
		sum := balance(s.org, s.people[0]) + balance(s.org, s.people[1])
		act(s.org, "customers", s.people[0].ID, "merge", JSON{"referenceId": s.people[1].ID})
		kithtest.Eventually(
			s.org.T,
			"the merge",
			func() bool { return s.org.Get("/api/v1/customers/"+s.people[0].ID).Status == 404 },
		)
		require.Equal(r, sum, balance(s.org, s.people[1]))
	}
	s.people = s.people[1:]
	s.join()
}

// number returns what a query selects, which the policies confine to the studio.
func (s *studio) number(query string) (n int64) {
	s.org.Tx(func(tx *postgres.Tx) (err error) {
		n, err = postgres.Value[int64](tx.Raw("SELECT coalesce((" + query + "), 0)::bigint"))
		return err
	})
	return n
}

func (s *studio) check(r *rapid.T) {
	for rule, offenders := range map[string]string{
		"a wallet is overdrawn": "wallet_transactions GROUP BY customer_id, pseudonym HAVING sum(amount) < 0",
		"an erased wallet is not closed": "wallet_transactions " +
			"WHERE pseudonym IS NOT NULL GROUP BY pseudonym HAVING sum(amount) <> 0",
		"a pass differs from its ledger": "passes p WHERE credits_left <> (SELECT sum(credits) " +
			"FROM pass_entries WHERE pass_id = p.id) OR credits_left + credits_used > credits_total",
		"a card differs from its ledger": "gift_cards c WHERE balance <> (SELECT sum(amount) " +
			"FROM gift_card_entries WHERE gift_card_id = c.id)",
		"an order differs from its documents": `orders o WHERE status <> 'open' AND (refunded > paid
			OR paid - refunded + written_off <>
			(SELECT coalesce(sum(CASE kind WHEN 'invoice' THEN total ELSE -total END), 0)
			FROM invoices WHERE order_id = o.id))`,
	} {
		require.Zero(r, s.number("SELECT count(*) FROM (SELECT FROM "+offenders+") offenders"), rule)
	}
	var wallets int64
	for _, c := range s.people {
		wallets += balance(s.org, c)
	}
	cash := s.number(
		"SELECT sum(amount) FROM (SELECT amount, method FROM payments UNION ALL SELECT -amount, method " +
			"FROM refunds) m WHERE method = 'cash'",
	)
	cards := s.number("SELECT sum(balance + breakage) FROM gift_cards")
	closed := s.number("SELECT -sum(amount) FROM wallet_transactions WHERE reason = 'closure'")
	earned := s.number(
		"SELECT sum(paid - refunded) FROM orders WHERE id NOT IN (SELECT order_id FROM gift_cards " +
			"WHERE order_id IS NOT NULL)",
	)
	require.Equal(r, s.given+cash, wallets+cards+closed+earned)
}

// checkBooks compares the accountant's view with the ledgers.
func (s *studio) checkBooks(r *rapid.T) {
	owed := map[string]int64{}
	for _, row := range table(s.org.T, s.org.Get("/api/v1/accounting-export?from=2000-01-01"), ',')[1:] {
		cents, err := strconv.ParseInt(strings.Replace(row[6], ".", "", 1), 10, 64)
		require.NoError(r, err)
		owed[row[4]] -= cents
		owed[row[5]] += cents
	}
	require.Equal(r, s.number("SELECT sum(amount) FROM wallet_transactions"), owed["2030"])
	invoiced := s.number("SELECT sum(total) FROM orders WHERE item = 'Gift' AND status = 'open'")
	require.Equal(r, s.number("SELECT sum(balance) FROM gift_cards")+invoiced, owed["2031"])
}
