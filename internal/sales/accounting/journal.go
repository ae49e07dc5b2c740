// Package accounting turns invoices, payments and ledgers into double-entry postings, and writes them
// as the files that bookkeeping programs import.
package accounting

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
)

// maxRows bounds a file, which is made in memory.
const maxRows = 1_000_000

// Kind says what a posting records.
type Kind string

// The kinds. The first six are on a customer's account.
const (
	Invoice    Kind = "invoice"
	CreditNote Kind = "credit_note"
	Payment    Kind = "payment"
	Refund     Kind = "refund"
	WriteOff   Kind = "write_off"
	Recovery   Kind = "write_off_reversal"
	Wallet     Kind = "wallet"
	GiftCard   Kind = "gift_card"
)

// A posting debits one account and credits another. Its amount is positive, and includes its VAT.
type posting struct {
	Day          date.Date
	Kind         Kind
	Reference    string
	CustomerCode int64
	// Detail is the method, the reason or the product's kind, and decides the second account.
	Detail  string
	Amount  int64
	VAT     int64
	VATRate money.Rate

	debit, credit int64
}

// The parts of the journal. The first takes the period's first and last day. The others take the time zone, and the
// period's start and end. Wallet entries of purchases and refunds, and gift card entries with other reasons than the
// four below, are posted through the document that caused them.
const (
	invoicePostingsSQL = `
		SELECT i.issued_on AS day, i.id, i.kind, i.number AS reference, i.customer_code,
			coalesce(p.kind, '') AS detail, i.total AS amount, i.vat, i.vat_rate
		FROM invoices i JOIN orders o ON o.id = i.order_id LEFT JOIN products p ON p.id = o.product_id
		WHERE i.issued_on BETWEEN ? AND ?`
	paymentPostingsSQL = `
		SELECT (m.at AT TIME ZONE ?)::date, m.id, m.kind, coalesce(i.number, replace(m.id::text, '-', '')),
			m.customer_code, m.method, m.amount, 0, 0
		FROM (
			SELECT completed_at AS at, id, 'payment' AS kind, order_id, customer_code, method, amount FROM payments
			UNION ALL
			SELECT r.completed_at, r.id, 'refund', r.order_id, p.customer_code, r.method, r.amount
			FROM refunds r JOIN payments p ON p.id = r.payment_id
			UNION ALL
			SELECT r.failed_at, r.id, 'payment', r.order_id, p.customer_code, r.method, r.amount
			FROM refunds r JOIN payments p ON p.id = r.payment_id
			WHERE r.completed_at IS NOT NULL
		) m LEFT JOIN invoices i ON i.order_id = m.order_id AND i.kind = 'invoice'
		WHERE m.at >= ? AND m.at < ?`
	writeOffPostingsSQL = `
		SELECT (w.created_at AT TIME ZONE ?)::date, w.id,
			CASE WHEN w.amount > 0 THEN 'write_off' ELSE 'write_off_reversal' END, i.number,
			w.customer_code, '', abs(w.amount), abs(w.vat), i.vat_rate
		FROM write_offs w JOIN invoices i ON i.order_id = w.order_id AND i.kind = 'invoice'
		WHERE w.created_at >= ? AND w.created_at < ?`
	walletPostingsSQL = `
		SELECT (created_at AT TIME ZONE ?)::date, id, 'wallet', replace(id::text, '-', ''),
			coalesce(
				(SELECT customer_code FROM payments p WHERE p.id = w.source_id),
				(SELECT min(code) FROM customer_codes c WHERE c.customer_id = w.customer_id), 0),
			CASE WHEN reason <> 'top_up' OR source_id IS NULL THEN reason
				WHEN (SELECT method FROM payments p WHERE p.id = w.source_id) = 'bank' THEN 'overpayment'
				ELSE 'online_top_up' END, amount, 0, 0
		FROM wallet_transactions w
		WHERE created_at >= ? AND created_at < ? AND (source_id IS NULL OR reason IN ('gift_card', 'top_up'))`
	giftCardPostingsSQL = `
		SELECT (created_at AT TIME ZONE ?)::date, id, 'gift_card', replace(gift_card_id::text, '-', ''),
			0, reason, amount, 0, 0
		FROM gift_card_entries
		WHERE created_at >= ? AND created_at < ? AND reason IN ('granted', 'opening_balance', 'expired', 'revoked')`
)

func (e *export) journal(tx *postgres.Tx) ([]posting, error) {
	start, end := e.from.Start(e.org.Zone()), e.to.AddDays(1).Start(e.org.Zone())
	postings, err := postgres.All[posting](tx.Raw(
		"SELECT * FROM (? UNION ALL ? UNION ALL ? UNION ALL ? UNION ALL ?) journal ORDER BY day, id LIMIT ?",
		gorm.Expr(invoicePostingsSQL, e.from, e.to),
		gorm.Expr(paymentPostingsSQL, e.org.Timezone, start, end),
		gorm.Expr(writeOffPostingsSQL, e.org.Timezone, start, end),
		gorm.Expr(walletPostingsSQL, e.org.Timezone, start, end),
		gorm.Expr(giftCardPostingsSQL, e.org.Timezone, start, end),
		maxRows+1,
	))
	if err != nil {
		return nil, fmt.Errorf("read the journal: %w", err)
	}
	if len(postings) > maxRows {
		return nil, fault.Field("?to", "A file holds at most %d postings: choose a shorter period", maxRows)
	}
	for i := range postings {
		postings[i].assign(e.books)
	}
	return postings, nil
}

// debtorAccount has one digit more than the ledger accounts, as DATEV wants it.
func debtorAccount(books billing.Books, code int64) int64 {
	return int64(math.Pow10(books.AccountLength)) + code
}

// assign chooses the posting's two accounts.
func (p *posting) assign(b billing.Books) {
	debtor := debtorAccount(b, p.CustomerCode)
	byDetail := func(fallback int, accounts map[string]int) int64 {
		return int64(cmp.Or(accounts[p.Detail], fallback))
	}
	switch p.Kind {
	case Invoice, CreditNote:
		p.debit = debtor
		p.credit = byDetail(cmp.Or(b.Rates[p.VATRate].Revenue, b.Revenue), map[string]int{"gift_card": b.GiftCards})
	case Payment, Refund:
		p.debit = byDetail(b.Cash, map[string]int{
			"bank": b.Bank, "provider": b.Provider, "wallet": b.Wallets, "gift_card": b.GiftCards,
		})
		p.credit = debtor
	case WriteOff, Recovery:
		p.debit, p.credit = int64(b.BadDebts), debtor
	case Wallet:
		p.debit = byDetail(b.OtherIncome, map[string]int{
			"top_up": b.Cash, "goodwill": b.Goodwill, "adjustment": b.Goodwill,
			"gift_card": b.GiftCards, "closure": b.Breakage, "opening_balance": b.Opening,
		})
		if p.Detail == "online_top_up" || p.Detail == "overpayment" { // its payment has been credited to the customer
			p.debit = debtor
		}
		p.credit = int64(b.Wallets)
	case GiftCard:
		p.debit = byDetail(b.Goodwill, map[string]int{"expired": b.Breakage, "opening_balance": b.Opening})
		p.credit = int64(b.GiftCards)
	}
	if p.Kind == CreditNote || p.Kind == Refund || p.Kind == Recovery || p.Amount < 0 {
		p.debit, p.credit = p.credit, p.debit
		p.Amount = max(p.Amount, -p.Amount)
	}
}

// text describes the posting in Kith's own words, so it holds nothing that anyone typed.
func (p *posting) text() string {
	return strings.TrimSpace(strings.ReplaceAll(string(p.Kind)+" "+p.Detail, "_", " "))
}

// A debtor is a customer who has a code.
type debtor struct {
	Code                                                                 int64
	FirstName, LastName, Street, PostalCode, City, Country, Phone, Email string
}

func debtors(tx *postgres.Tx) ([]debtor, error) {
	all, err := postgres.All[debtor](tx.Raw(`
		SELECT code, first_name, last_name, street, postal_code, city, country, phone, email
		FROM customer_codes JOIN customers c ON c.id = customer_id
		ORDER BY code LIMIT ?`, 2*maxRows+1))
	if err != nil {
		return nil, fmt.Errorf("read the customers: %w", err)
	}
	if len(all) > 2*maxRows {
		return nil, fault.New(fault.TooLarge, "A file holds at most %d customers", 2*maxRows)
	}
	return all, nil
}
