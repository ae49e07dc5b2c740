package sales_test

import (
	"archive/zip"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

// assertFiguresAgree holds a month's report against the dashboard and against the accounts of the export, and returns
// it.
func assertFiguresAgree(org *kithtest.Org, month string) gjson.Result {
	t, first := org.T, date.Date(month+"-01")
	t.Helper()
	last := first.AddMonths(1).AddDays(-1)
	report := org.Get("/api/v1/monthly-report?month=" + month).Is(200).Get("meta")
	balances, before, vat := map[string]int64{}, map[string]int64{}, int64(0) // debit less credit, by account
	cents := func(amount string) int64 {
		value, err := strconv.ParseInt(strings.Replace(amount, ".", "", 1), 10, 64)
		require.NoError(t, err)
		return value
	}
	for _, row := range table(t,
		org.Get("/api/v1/accounting-export?from=2020-01-01&to="+string(last)).Is(200), ',')[1:] {
		debit, credit, amount := row[4], row[5], cents(row[6])
		balances[debit], balances[credit] = balances[debit]+amount, balances[credit]-amount
		switch {
		case row[0] < string(first):
			before[debit], before[credit] = before[debit]+amount, before[credit]-amount
		case credit == "3400":
			vat += cents(row[7])
		case debit == "3400":
			vat -= cents(row[7])
		}
	}
	moved := func(account string) int64 { return balances[account] - before[account] }
	sum := func(result gjson.Result) (total int64) {
		for _, part := range result.Array() {
			total += part.Int()
		}
		return total
	}
	days := fmt.Sprintf("?from=%s&to=%s", first, last)
	monthly := org.Get("/api/v1/analytics/monthly" + days).Is(200).Get("meta.result")
	daily := org.Get("/api/v1/analytics/daily" + days).Is(200).Get("meta.result")
	for name, figures := range map[string][]int64{
		"revenue": {
			-moved("3400"), sum(monthly.Get("#.revenue")), sum(daily.Get("#.revenue")),
			sum(report.Get("revenue_by_product.#.amount")), sum(report.Get("revenue_by_outlet.#.amount")),
		},
		"vat": {vat},
		"money_taken": {
			moved("1000") + moved("1020") + moved("1090"), sum(monthly.Get("#.money_taken")),
			sum(daily.Get("#.money_taken")),
		},
		"money_taken_by_method.cash":     {moved("1000"), sum(report.Get("money_taken_by_day.#.cash"))},
		"money_taken_by_method.bank":     {moved("1020"), sum(report.Get("money_taken_by_day.#.bank"))},
		"money_taken_by_method.provider": {moved("1090")},
		"beside_revenue.wallet_charges":  {-moved("3600")},
		"beside_revenue.written_off":     {moved("3805")},
		"outstanding.wallets":            {-balances["2030"]},
		"outstanding.gift_cards":         {-balances["2031"]},
	} {
		for i, figure := range figures {
			assert.Equal(t, report.Get(name).Int(), figure, "%s in %s, source %d", name, month, i)
		}
	}
	return report
}

func TestGiftCardsAndGoodwillCountOnceInEveryFigure(t *testing.T) {
	org := kithtest.NewSandbox(t)
	org.AdvanceTo(time.Date(org.Now().Year()+1, 3, 30, 12, 0, 0, 0, zurich))
	march, april := org.Now().Format("2006-01"), org.Now().AddDate(0, 0, 2).Format("2006-01")
	configure(org, JSON{"vat_rate": 810})
	lakeside := org.Create("outlets", JSON{"name": "Lakeside"})
	jane := person(org, JSON{"given_name": "李", "family_name": "Wang", "email": kithtest.Email()})
	buy := func(client kithtest.Client, product kithtest.Link, method string) string {
		return client.Create("orders", JSON{"payments": with(method)}, jane.Link(), product)
	}
	card := buy(org.Client, sell(org, JSON{"name": "Voucher", "kind": "gift_card", "price": 10000}), "cash")
	code := org.Get("/api/v1/orders/" + card + "/gift-cards").Is(200).Text("data.0.attributes.code")
	act(org, "wallets", jane.ID, "redeem", JSON{"gift_card_code": code}).Is(200)
	org.Create("wallet-transactions", JSON{"amount": 2000, "reason": "goodwill"}, jane.Link())
	org.Create("wallet-transactions", JSON{"amount": 500, "reason": "penalty"}, jane.Link())
	credit(org, jane, 3000)
	buy(org.Staff(actor.FrontDesk, lakeside).Client,
		sell(org, JSON{"name": "Ten", "kind": "pass", "price": 11000, "credits": 10}), "wallet")
	mat := sell(org, JSON{"name": "Mat", "kind": "goods", "price": 4000})
	returned, invoiced := buy(org.Client, mat, "bank"), buy(org.Client, mat, "invoice")
	org.Advance(3)
	act(org, "orders", returned, "refund", JSON{}).Is(200)
	act(org, "orders", invoiced, "pay", JSON{"method": "bank", "amount": 1000, "paid_on": march + "-31"}).Is(200)
	act(org, "orders", invoiced, "pay", JSON{"method": "cash"}).Is(200)

	report := assertFiguresAgree(org, march)
	for name, want := range map[string]string{
		"revenue": "19000", "money_taken": "18000", "vat": "1424", "revenue_by_product.#.name": `["Ten","Mat"]`,
		"revenue_by_outlet.#.name": `["Lakeside",""]`, "beside_revenue.gift_cards_sold": "10000",
		"outstanding.wallets": "3500", "outstanding.open_items": "3000", "outstanding.passes": "11000",
	} {
		assert.Equal(t, want, report.Get(name).Raw, name)
	}
	report = assertFiguresAgree(org, april)
	assert.Equal(t, []int64{-4000, -1000, 0}, []int64{
		report.Get("revenue").Int(), report.Get("money_taken").Int(), report.Get("outstanding.open_items").Int(),
	})
	org.Get("/api/v1/customers/" + jane.ID + "/statistics").Has(JSON{"meta.lifetime_value": 17000})
	org.Get("/api/v1/monthly-report?month=March").Says("as in 2026-03")

	download := org.Get("/api/v1/monthly-report/invoices?month=" + march).Is(200).Body
	archive, err := zip.NewReader(strings.NewReader(download), int64(len(download)))
	require.NoError(t, err)
	require.Len(t, archive.File, 4)
	assert.Equal(t, "INV-"+march[:4]+"-000001.pdf", archive.File[0].Name)
	org.Get("/api/v1/invoices?filter[search]=" + march[:4] + "-4").Has(JSON{
		"data.#.attributes.unprintable": []bool{true},
	})
}
