package accounting

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Month is a calendar month in the organisation's zone.
type Month struct {
	First date.Date `json:"from"`
	Last  date.Date `json:"to"`

	zone       string
	start, end time.Time
}

// ParseMonth reads a month as 2026-03. By default it is this one.
func ParseMonth(tx *postgres.Tx, given string) (Month, error) {
	o, err := org.Current(tx)
	if err != nil {
		return Month{}, fmt.Errorf("read the organisation: %w", err)
	}
	first, err := date.Parse("month", cmp.Or(given, string(o.Day(tx.Now)[:len("2006-01")]))+"-01")
	if err != nil || first < "2000" || first > "2200" {
		return Month{}, fault.Field("?month", "month must be a year and a month, as in 2026-03")
	}
	next := first.AddMonths(1)
	return Month{
		First: first, Last: next.AddDays(-1), zone: o.Timezone, start: first.Start(o.Zone()), end: next.Start(o.Zone()),
	}, nil
}

// Name returns the month as ParseMonth reads it.
func (m Month) Name() string { return string(m.First[:len("2006-01")]) }

// Report is a month's money, in minor units. It is read from the same rows as the export, as they are now.
type Report struct {
	Month
	Revenue    int64 `json:"revenue" doc:"Invoices less credit notes, with VAT, without the sale of gift cards"`
	VAT        int64 `json:"vat"`
	MoneyTaken int64 `json:"money_taken" doc:"Cash, bank and provider payments, less refunds"`

	ByProduct []Share      `json:"revenue_by_product"`
	ByOutlet  []Share      `json:"revenue_by_outlet"`
	ByRate    []RateShare  `json:"vat_by_rate"`
	ByMethod  Takings      `json:"money_taken_by_method"`
	ByDay     []DayTakings `json:"money_taken_by_day" doc:"The days on which money moved"`

	Beside      Beside      `json:"beside_revenue"`
	Outstanding Outstanding `json:"outstanding" doc:"At the month's end, or now if it has not ended"`
}

// Share is the revenue of one product, service or outlet. The rest has no ID.
type Share struct {
	ID     *uuid.UUID `json:"id"`
	Name   string     `json:"name"`
	Amount int64      `json:"amount"`
	VAT    int64      `json:"vat"`
}

// RateShare is the revenue at one VAT rate.
type RateShare struct {
	Rate   money.Rate `json:"vat_rate"`
	Amount int64      `json:"amount"`
	VAT    int64      `json:"vat"`
}

// Takings is money taken, by its way.
type Takings struct {
	Cash     int64 `json:"cash"`
	Bank     int64 `json:"bank"`
	Provider int64 `json:"provider"`
}

// Total returns their sum.
func (t Takings) Total() int64 { return t.Cash + t.Bank + t.Provider }

// DayTakings is the money taken on one day.
type DayTakings struct {
	Day date.Date `json:"day"`
	Takings
}

// Beside is what the books have apart from revenue.
type Beside struct {
	GiftCardsSold int64 `json:"gift_cards_sold"`
	WalletCharges int64 `json:"wallet_charges" doc:"What staff took from wallets without an invoice, such as penalties"`
	Goodwill      int64 `json:"goodwill" doc:"What staff put into wallets for nothing"`
	WrittenOff    int64 `json:"written_off"`
}

// Outstanding is what the business and its customers owe each other.
type Outstanding struct {
	Wallets     int64 `json:"wallets" doc:"The sum of all balances, less wallet_debts"`
	WalletDebts int64 `json:"wallet_debts" doc:"What overdrawn wallets owe"`
	GiftCards   int64 `json:"gift_cards"`
	PassCredits int64 `json:"pass_credits"`
	Passes      int64 `json:"passes" doc:"What was paid for those credits. It has been revenue since their sale"`
	OpenItems   int64 `json:"open_items" doc:"What was unpaid of invoices"`
}

// ReportOn returns a month's report for all outlets.
func ReportOn(tx *postgres.Tx, m Month) (*Report, error) {
	r := &Report{Month: m}
	return r, tx.AsSystem(func() error {
		for _, read := range []func(*postgres.Tx) error{r.readRevenue, r.readTakings, r.readBeside, r.readOutstanding} {
			if err := read(tx); err != nil {
				return err
			}
		}
		return nil
	})
}

const revenueSums = "sum(r.amount)::bigint AS amount, sum(r.vat)::bigint AS vat FROM revenues r"

func (r *Report) readRevenue(tx *postgres.Tx) (err error) {
	r.ByProduct, err = postgres.All[Share](tx.Raw(`
		SELECT coalesce(p.id, s.id) AS id, coalesce(p.name, s.name, '') AS name, `+revenueSums+`
		LEFT JOIN products p ON p.id = r.product_id LEFT JOIN services s ON s.id = r.service_id
		WHERE day BETWEEN ? AND ? GROUP BY 1, 2 ORDER BY 3 DESC, 2`, r.First, r.Last))
	if err != nil {
		return fmt.Errorf("sum the revenue by product: %w", err)
	}
	r.ByOutlet, err = postgres.All[Share](tx.Raw(`
		SELECT o.id, coalesce(o.name, '') AS name, `+revenueSums+` LEFT JOIN outlets o ON o.id = r.outlet_id
		WHERE day BETWEEN ? AND ? GROUP BY 1, 2 ORDER BY 3 DESC, 2`, r.First, r.Last))
	if err != nil {
		return fmt.Errorf("sum the revenue by outlet: %w", err)
	}
	r.ByRate, err = postgres.All[RateShare](tx.Raw(
		"SELECT vat_rate AS rate, "+revenueSums+" WHERE day BETWEEN ? AND ? GROUP BY 1 ORDER BY 1 DESC",
		r.First, r.Last))
	if err != nil {
		return fmt.Errorf("sum the revenue by VAT rate: %w", err)
	}
	for _, share := range r.ByRate {
		r.Revenue, r.VAT = r.Revenue+share.Amount, r.VAT+share.VAT
	}
	return nil
}

func (r *Report) readTakings(tx *postgres.Tx) (err error) {
	r.ByDay, err = postgres.All[DayTakings](tx.Raw(`
		SELECT (taken_at AT TIME ZONE ?)::date AS day,
			coalesce(sum(amount) FILTER (WHERE method = 'cash'), 0)::bigint AS cash,
			coalesce(sum(amount) FILTER (WHERE method = 'bank'), 0)::bigint AS bank,
			coalesce(sum(amount) FILTER (WHERE method = 'provider'), 0)::bigint AS provider
		FROM takings WHERE taken_at >= ? AND taken_at < ? GROUP BY 1 ORDER BY 1`, r.zone, r.start, r.end))
	if err != nil {
		return fmt.Errorf("sum the money taken: %w", err)
	}
	for _, day := range r.ByDay {
		r.ByMethod = Takings{r.ByMethod.Cash + day.Cash, r.ByMethod.Bank + day.Bank, r.ByMethod.Provider + day.Provider}
	}
	r.MoneyTaken = r.ByMethod.Total()
	return nil
}

func (r *Report) readBeside(tx *postgres.Tx) error {
	beside, err := postgres.One[Beside](tx.Raw(`
		WITH month (first, last, start, "end") AS (VALUES (?::date, ?::date, ?::timestamptz, ?::timestamptz))
		SELECT (SELECT coalesce(sum(CASE i.kind WHEN 'invoice' THEN i.total ELSE -i.total END), 0)
				FROM month, invoices i JOIN orders o ON o.id = i.order_id JOIN products p ON p.id = o.product_id
				WHERE p.kind = 'gift_card' AND issued_on BETWEEN first AND last)::bigint AS gift_cards_sold,
			(SELECT coalesce(sum(amount), 0) FROM month, write_offs
				WHERE created_at >= start AND created_at < "end")::bigint AS written_off,
			coalesce(-sum(amount) FILTER (WHERE reason IN ('purchase', 'refund', 'penalty', 'penalty_reversal')), 0)::bigint
				AS wallet_charges,
			coalesce(sum(amount) FILTER (WHERE reason IN ('goodwill', 'adjustment')), 0)::bigint AS goodwill
		FROM month, wallet_transactions WHERE created_at >= start AND created_at < "end" AND source_id IS NULL`,
		r.First, r.Last, r.start, r.end), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("sum what is no revenue: %w", err)
	}
	r.Beside = *beside
	return nil
}

// An invoice can have been open at the month's end only if it still is, or its order has changed since.
const outstandingSQL = `
	WITH month (last, "end") AS (VALUES (?::date, ?::timestamptz)),
	wallets AS (
		SELECT sum(amount) AS balance FROM month, wallet_transactions WHERE created_at < "end"
		GROUP BY coalesce(customer_id, pseudonym)),
	credits AS (
		SELECT pass_id, sum(credits) AS credits FROM month, pass_entries WHERE created_at < "end"
		GROUP BY 1 HAVING sum(credits) > 0),
	owed AS (
		SELECT (SELECT sum(CASE kind WHEN 'invoice' THEN total ELSE -total END) FROM invoices
				WHERE order_id = o.id AND issued_on <= last)
			- (SELECT coalesce(sum(amount), 0) FROM payments WHERE order_id = o.id AND completed_at < "end")
			+ (SELECT coalesce(sum(amount), 0) FROM refunds
				WHERE order_id = o.id AND completed_at < "end" AND (failed_at < "end") IS NOT TRUE)
			- (SELECT coalesce(sum(amount), 0) FROM write_offs WHERE order_id = o.id AND created_at < "end") AS amount
		FROM month, orders o WHERE o.created_at < "end" AND (o.status = 'open' OR o.updated_at >= "end"))
	SELECT (SELECT coalesce(sum(balance), 0) FROM wallets)::bigint AS wallets,
		(SELECT coalesce(-sum(balance), 0) FROM wallets WHERE balance < 0)::bigint AS wallet_debts,
		(SELECT coalesce(sum(amount), 0) FROM month, gift_card_entries WHERE created_at < "end")::bigint AS gift_cards,
		(SELECT coalesce(sum(amount), 0) FROM owed WHERE amount > 0)::bigint AS open_items,
		coalesce(sum(c.credits), 0)::bigint AS pass_credits,
		coalesce(sum(round(c.credits::numeric * coalesce(o.total, 0) / p.credits_total)), 0)::bigint AS passes
	FROM credits c JOIN passes p ON p.id = c.pass_id LEFT JOIN orders o ON o.id = p.order_id`

func (r *Report) readOutstanding(tx *postgres.Tx) error {
	outstanding, err := postgres.One[Outstanding](tx.Raw(outstandingSQL, r.Last, r.end), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("sum what is outstanding: %w", err)
	}
	r.Outstanding = *outstanding
	return nil
}
