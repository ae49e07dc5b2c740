package billing

import (
	"cmp"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

// Books says where the accounting export posts. The default accounts follow the Swiss chart for SMEs.
type Books struct {
	Cash        int `json:"cash,omitempty"`
	Bank        int `json:"bank,omitempty"`
	Provider    int `json:"provider,omitempty" doc:"Money that Stripe holds"`
	Wallets     int `json:"wallets,omitempty"`
	GiftCards   int `json:"gift_cards,omitempty"`
	Revenue     int `json:"revenue,omitempty"`
	Breakage    int `json:"breakage,omitempty"`
	Goodwill    int `json:"goodwill,omitempty"`
	BadDebts    int `json:"bad_debts,omitempty" doc:"Invoices that were written off"`
	Opening     int `json:"opening,omitempty" doc:"Balances that were brought over from another system"`
	OtherIncome int `json:"other_income,omitempty" doc:"What staff charge to wallets without an invoice, such as penalties"`
	// Rates is keyed by the VAT rate.
	Rates map[money.Rate]RateBooks `json:"rates,omitempty" doc:"By VAT rate, such as 810"`

	AccountLength   int `json:"account_length,omitempty"`
	FiscalYearStart int `json:"fiscal_year_start,omitempty" doc:"The month, 1 to 12"`
	DATEVConsultant int `json:"datev_consultant,omitempty"`
	DATEVClient     int `json:"datev_client,omitempty"`
}

// RateBooks says where the sales at one VAT rate go.
type RateBooks struct {
	Revenue  int `json:"revenue,omitempty"`
	DATEVKey int `json:"datev_key,omitempty" doc:"The BU key; leave it out for an automatic account"`
	SageCode int `json:"sage_code,omitempty" doc:"The number of the tax code: 5 for T5"`
}

var defaultBooks = Books{
	Cash:            1000,
	Bank:            1020,
	Provider:        1090,
	Wallets:         2030,
	GiftCards:       2031,
	Revenue:         3400,
	OtherIncome:     3600,
	Breakage:        3680,
	Goodwill:        3800,
	BadDebts:        3805,
	Opening:         9100,
	AccountLength:   4,
	FiscalYearStart: 1,
}

func parseBooks(b Books) (Books, error) {
	const maxAccount, maxRates = 99_999_999, 20
	var problems []error
	number := func(name string, value *int, fallback, least, most int) {
		*value = cmp.Or(*value, fallback)
		if *value != 0 && (*value < least || *value > most) {
			problems = append(problems,
				fault.Field("books", "books.%s must be %d to %d", fault.Name(name), least, most))
		}
	}
	number("cash", &b.Cash, defaultBooks.Cash, 1, maxAccount)
	number("bank", &b.Bank, defaultBooks.Bank, 1, maxAccount)
	number("provider", &b.Provider, defaultBooks.Provider, 1, maxAccount)
	number("wallets", &b.Wallets, defaultBooks.Wallets, 1, maxAccount)
	number("gift_cards", &b.GiftCards, defaultBooks.GiftCards, 1, maxAccount)
	number("revenue", &b.Revenue, defaultBooks.Revenue, 1, maxAccount)
	number("other_income", &b.OtherIncome, defaultBooks.OtherIncome, 1, maxAccount)
	number("breakage", &b.Breakage, defaultBooks.Breakage, 1, maxAccount)
	number("goodwill", &b.Goodwill, defaultBooks.Goodwill, 1, maxAccount)
	number("bad_debts", &b.BadDebts, defaultBooks.BadDebts, 1, maxAccount)
	number("opening", &b.Opening, defaultBooks.Opening, 1, maxAccount)
	number("account_length", &b.AccountLength, defaultBooks.AccountLength, 4, 8)
	number("fiscal_year_start", &b.FiscalYearStart, defaultBooks.FiscalYearStart, 1, 12)
	number("datev_consultant", &b.DATEVConsultant, 0, 1001, 9_999_999)
	number("datev_client", &b.DATEVClient, 0, 1, 99_999)
	if len(b.Rates) > maxRates {
		return b, fault.Field("books", "books.rates may list at most %d rates", maxRates)
	}
	for _, rate := range b.Rates {
		number("rates.revenue", &rate.Revenue, 0, 1, maxAccount)
		number("rates.datev_key", &rate.DATEVKey, 0, 1, 9999)
		number("rates.sage_code", &rate.SageCode, 0, 1, 99)
	}
	return b, fault.First(problems...)
}
