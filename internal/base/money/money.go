// Package money does the arithmetic of amounts, which are integers in the currency's minor unit.
package money

import (
	"fmt"
	"strconv"

	"golang.org/x/text/currency"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Max is the largest single amount. It keeps sums exact, also in JavaScript.
const Max = 1_000_000_000_000

// Between returns a parser for a whole number in a range.
func Between[T ~int | ~int64](field string, least, most T) func(T) (T, error) {
	return func(value T) (T, error) {
		if value < least || value > most {
			return 0, fault.Field(field, "%s must be %d to %d", field, least, most)
		}
		return value, nil
	}
}

// Minor is an amount within a refusal. Programs read it as a number of minor units, and pages show it as money.
type Minor int64

// AmountBetween is Between for an amount.
func AmountBetween(field string, least, most int64) func(int64) (int64, error) {
	return func(amount int64) (int64, error) {
		if amount < least || amount > most {
			return 0, fault.Field(field, "%s must be %d to %d", field, Minor(least), Minor(most))
		}
		return amount, nil
	}
}

// CheckAmount refuses an amount that is not positive, or is above Max.
func CheckAmount(field string, amount int64) error {
	if amount < 1 || amount > Max {
		return fault.Field(field, "%s must be %d to %d minor units", field, Minor(1), Minor(Max))
	}
	return nil
}

// Share returns part/whole of an amount that is not negative, with halves rounded up.
func Share(amount, part, whole int64) int64 {
	return amount/whole*part + (amount%whole*part*2+whole)/(2*whole)
}

// Rate is a tax rate in hundredths of a per cent: 810 is 8.1 %.
type Rate int

// MaxRate is 100 %.
const MaxRate Rate = 10_000

// Within returns the tax that a gross amount includes.
func (r Rate) Within(gross int64) int64 { return Share(gross, int64(r), int64(MaxRate+r)) }

// String writes the rate as a percentage without its sign, such as 8.1.
func (r Rate) String() string { return strconv.FormatFloat(float64(r)/100, 'f', -1, 64) }

// Digits returns the number of decimals that a currency's minor unit stands for. The rupiah has two in
// ISO 4217 and at payment providers, although nobody prints them.
func Digits(code string) int {
	unit, err := currency.ParseISO(code)
	if err != nil || unit == currency.IDR {
		return 2
	}
	digits, _ := currency.Standard.Rounding(unit)
	return digits
}

// Decimal writes an amount in major units, such as 1234.50.
func Decimal(amount int64, code string) string {
	if amount < 0 {
		return "-" + Decimal(-amount, code)
	}
	digits := Digits(code)
	text := fmt.Sprintf("%0*d", digits+1, amount)
	if digits == 0 {
		return text
	}
	return text[:len(text)-digits] + "." + text[len(text)-digits:]
}

// Format writes an amount for people, such as CHF 1234.50.
func Format(amount int64, code string) string { return code + " " + Decimal(amount, code) }
