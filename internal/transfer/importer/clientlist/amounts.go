package clientlist

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

var (
	errNoAmount  = fault.New(fault.Invalid, "This is not an amount, such as 120.50")
	errWhichMark = fault.New(fault.Invalid,
		"This mark could stand for thousands or decimals. Write the amount with two decimals.")

	// writtenAmount has what stands before the figures, the figures, and what follows them.
	writtenAmount = regexp.MustCompile(`^(\D*?)([.,]?\d(?:[\d.,]*\d)?)(\D*)$`)
	amountNoise   = strings.NewReplacer("'", "", "’", "", "`", "", " ", "", "−", "-", "–", "-", "—", "-")
	thousands     = regexp.MustCompile(`^[1-9]\d{0,2}([.,]\d\d)*([.,]\d{3})+$`)

	// currencySigns has the currencies that a sign can mean. Mindbody writes $ for any.
	currencySigns = map[string]string{"FR": "CHF", "SFR": "CHF", "€": "EUR", "£": "GBP", "RP": "IDR", "RM": "MYR"}
)

// decimalMarkIn returns the point or the comma that a value shows to be its decimal mark, or 0.
func decimalMarkIn(value string) byte {
	found := writtenAmount.FindStringSubmatch(amountNoise.Replace(value))
	if found == nil {
		return 0
	}
	figures := found[2]
	at := strings.LastIndexAny(figures, ".,")
	switch {
	case at < 0:
		return 0
	case strings.Count(figures, figures[at:at+1]) > 1:
		return '.' + ',' - figures[at]
	case strings.ContainsAny(figures[:at], ".,"), !thousands.MatchString(figures):
		return figures[at]
	}
	return 0
}

// parseAmount reads money as people and programs write it, in minor units. The mark is its column's, if that is known.
func parseAmount(value, code string, mark byte) (int64, error) {
	value = amountNoise.Replace(narrow(value))
	found := writtenAmount.FindStringSubmatch(value)
	if found == nil {
		return 0, errNoAmount
	}
	// The dash of 120.– stands for no cents.
	after := strings.NewReplacer(".--", "", ",--", "", ".-", "", ",-", "").Replace(found[3])
	before, figures := found[1], found[2]
	if figures[0] == '.' && strings.ContainsFunc(before, unicode.IsLetter) { // the point of "Fr."
		figures = figures[1:]
	}
	unit := strings.ToUpper(strings.Trim(before+after, "+-()."))
	if unit = cmp.Or(currencySigns[unit], unit); unit != "" && unit != code && !strings.HasSuffix(unit, "$") {
		return 0, fault.New(fault.Invalid, "This is not an amount in %s", code)
	}
	digits := money.Digits(code)
	mark = cmp.Or(decimalMarkIn(figures), mark)
	if mark == 0 && thousands.MatchString(figures) {
		// No price has a third decimal, unless that is a zero.
		if strings.HasSuffix(figures, "0") && digits > 0 && code != "IDR" && unit != "$" || digits == 3 {
			return 0, errWhichMark
		}
		mark = '.' + ',' - figures[strings.IndexAny(figures, ".,")]
	}
	whole, fraction, _ := strings.Cut(figures, string(rune(mark)))
	if strings.ContainsAny(whole, ".,") && !thousands.MatchString(whole) {
		return 0, errNoAmount
	}
	amount, ok := minorUnits(strings.NewReplacer(".", "", ",", "").Replace(whole), fraction, digits)
	if !ok {
		return 0, errNoAmount
	}
	if strings.ContainsAny(before+after, "-(") {
		return -amount, nil
	}
	return amount, nil
}

// minorUnits allows for the zeros that databases add, and for the error of a spreadsheet's binary fractions.
func minorUnits(whole, fraction string, digits int) (int64, bool) {
	fraction += strings.Repeat("0", digits+6)
	amount, ok := money.ParseScaled(cmp.Or(whole, "0")+"."+fraction[:digits+1], digits+1)
	switch fraction[digits : digits+6] {
	case "000000":
	case "999999":
		amount++
	default:
		return 0, false
	}
	return amount / 10, ok && amount/10 <= money.Max
}
