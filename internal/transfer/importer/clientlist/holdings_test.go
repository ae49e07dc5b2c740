package clientlist_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

func TestAmounts(t *testing.T) {
	balance := func(cell string) clientlist.Record {
		_, records, err := read("email\tbalance\na@example.com\t"+cell, clientlist.Choices{Kind: clientlist.Balances})
		require.NoError(t, err, cell)
		return records[0]
	}
	for cell, want := range map[string]int64{
		"40":        4000,
		"1'200.50":  120_050,
		"1’200.50":  120_050,
		"1.200,50":  120_050,
		"1,200.50":  120_050,
		"1 200,5":   120_050,
		"$40":       4000,
		"-$12.50":   -1250,
		"(12.50)":   -1250,
		"12.50-":    -1250,
		"−12.50":    -1250,
		"Fr. 40.–":  4000,
		"40.00 CHF": 4000,
		"12.5000":   1250,
	} {
		record := balance(cell)
		assert.Empty(t, record.Errors, cell)
		assert.Equal(t, want, record.Holding.Balance, cell)
	}
	for _, bad := range []string{"EUR 40", "forty", "1.2.3,4,5", "99999999999999999999"} {
		assert.NotEmpty(t, balance(bad).Errors, bad)
	}
}

func TestIntervals(t *testing.T) {
	for want, cells := range map[string][]string{
		"1 month": {"Monthly", "monatlich", "mensuel", "mensile", "month", "per month"},
		"3 month": {"Quarterly", "3 months", "Every 3 Months", "vierteljährlich", "3 Monate"},
		"2 week":  {"every 2 weeks", "fortnightly"},
		"1 year":  {"Annually", "jährlich", "annuel"},
	} {
		for _, cell := range cells {
			interval, err := clientlist.ParseInterval(cell)
			require.NoError(t, err, cell)
			assert.Equal(t, want, fmt.Sprint(interval.IntervalCount, " ", interval.IntervalUnit), cell)
		}
	}
	_, err := clientlist.ParseInterval("now and then")
	assert.Error(t, err)
}

func FuzzHolding(f *testing.F) {
	f.Add("Unlimited", "$1,200.50", "3/14/2026", "6:30 PM", "every 3 months", "10", "No Show")
	f.Fuzz(func(t *testing.T, name, amount, day, clock, interval, count, status string) {
		list := "email\tproduct\tcode\tnote\tprice\tbalance\tdate\tnext payment\tpause from\tpause until\texpires\t" +
			"start time\tinterval\tcredits\tused\trenewals left\tduration\tstatus\n" + strings.Join([]string{
			"a@example.com", name, name, name, amount, amount, day, day, day, day, day, clock, interval, count, count,
			count, count, status,
		}, "\t")
		for _, kind := range clientlist.Kinds {
			_, records, err := read(list, clientlist.Choices{Kind: kind, DateOrder: clientlist.MonthFirst})
			if err != nil {
				require.NotEqual(t, fault.Internal, fault.From(err).Kind, err)
			}
			for _, record := range records {
				for _, remark := range record.Errors {
					require.NotEqual(t, fault.From(nil).Message, remark.Message)
				}
			}
		}
	})
}
