package i18n

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
)

// Locale writes numbers and dates for a reader of a language, at an organisation in a region such as CH.
type Locale struct {
	Language text.Language
	Region   string
}

// Printer writes numbers with the locale's separators.
func (l Locale) Printer() *message.Printer {
	if l.Region == "CH" { // amounts have a point in all of its languages
		return message.NewPrinter(language.MustParse("de-CH"))
	}
	return message.NewPrinter(language.Make(string(l.Language) + "-" + l.Region))
}

// Figure writes minor units of a currency as a number, such as 1’234.50.
func (l Locale) Figure(amount int64, code string) string {
	digits := money.Digits(code)
	major := float64(amount) / math.Pow10(digits)
	if code == "IDR" && amount%100 == 0 {
		digits = 0
	}
	return l.Printer().Sprintf(fmt.Sprintf("%%.%df", digits), major)
}

// Amount writes minor units of a currency as they stand in a sentence: CHF 1’234.50, €12.00 or 12,00 €.
func (l Locale) Amount(amount int64, code string) string {
	figure, symbol := l.Figure(amount, code), code
	if unit, err := currency.ParseISO(code); err == nil && l.Region != "CH" {
		symbol = l.Printer().Sprint(currency.Symbol(unit))
	}
	continental := l.Language == "de" || l.Language == "fr" || l.Language == "it"
	last, _ := utf8.DecodeLastRuneInString(symbol)
	switch {
	case continental && l.Region != "CH" && l.Region != "LI":
		return figure + " " + symbol
	case unicode.IsLetter(last):
		return symbol + " " + figure
	}
	return symbol + figure
}

// Day writes a date as it stands in a sentence, such as 5. März 2026.
func (l Locale) Day(t time.Time) string {
	pattern, day := Messages.Text(l.Language, "calendar.day"), strconv.Itoa(t.Day())
	switch {
	case l.Language == text.English && l.Region == "US":
		pattern = "{month} {day}, {year}"
	case l.Language == "fr" && t.Day() == 1:
		day = "1er"
	}
	month := l.nameIn("calendar.months", int(t.Month())-1)
	return strings.NewReplacer("{day}", day, "{month}", month, "{year}", strconv.Itoa(t.Year())).Replace(pattern)
}

// Moment is Day with the weekday and the time of day, in t's own zone.
func (l Locale) Moment(t time.Time) string {
	clock := t.Format("15:04")
	if l.Language == text.English && l.Region == "US" {
		clock = t.Format("3:04 PM")
	}
	return strings.NewReplacer(
		"{weekday}", l.nameIn("calendar.weekdays", int(t.Weekday())), "{date}", l.Day(t), "{time}", clock,
	).Replace(Messages.Text(l.Language, "calendar.moment"))
}

func (l Locale) nameIn(list string, place int) string {
	return strings.Fields(Messages.Text(l.Language, list))[place]
}
