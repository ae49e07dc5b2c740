package stripe

import (
	"cmp"

	sdk "github.com/stripe/stripe-go/v85"
)

// minimums are the smallest charges in minor units, where that is not 50.
var minimums = map[string]int64{
	"AED": 200, "BGN": 100, "CZK": 1500, "DKK": 250, "GBP": 30, "HKD": 400, "HUF": 17_500, "MXN": 1000, "MYR": 200,
	"NOK": 300, "PLN": 200, "RON": 200, "SEK": 300, "THB": 1000,
}

// Minimum returns the smallest amount that Stripe charges in a currency.
func Minimum(currency string) int64 { return cmp.Or(minimums[currency], 50) }

// localTypes are the kinds of method, besides cards, that take a currency. maximums has what each takes at once.
var (
	localTypes = map[string]string{"CHF": "twint", "EUR": "sepa_debit"}
	maximums   = map[string]int64{"twint": 5000_00, "sepa_debit": 10_000_00}
)

// Takes reports whether a kind of method can be charged an amount.
func Takes(methodType string, amount int64) bool {
	return amount <= cmp.Or(maximums[methodType], amount)
}

// offering makes a request with the kinds of method that take an amount. Stripe refuses the whole request if the
// account has not activated one of them, so it is then made again for cards alone.
func offering[T any](currency string, amount int64, request func(types []*string) (T, error)) (T, error) {
	if local := localTypes[currency]; local != "" && Takes(local, amount) {
		answer, err := request(sdk.StringSlice([]string{"card", local}))
		if refusal := Refused(translate(err)); refusal == nil || refusal.Code == CodeMissing {
			return answer, err
		}
	}
	return request(sdk.StringSlice([]string{"card"}))
}
