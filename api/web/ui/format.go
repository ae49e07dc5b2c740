package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
)

// Number writes a whole number with the separators of the language and the organisation's region.
func (c *Context) Number(n any) string { return c.notation().Printer().Sprintf("%d", n) }

func (c *Context) notation() i18n.Locale {
	return i18n.Locale{Language: c.Language, Region: c.Org.Region}
}

// Fraction writes a number with some decimals, and nothing for nil.
func (c *Context) Fraction(value *float64, digits int) string {
	if value == nil {
		return ""
	}
	return c.notation().Printer().Sprintf(fmt.Sprintf("%%.%df", digits), *value)
}

// Money writes minor units of the organisation's currency.
func (c *Context) Money(amount int64) string { return c.MoneyIn(amount, c.Org.Currency) }

// MoneyIn writes minor units of a currency.
func (c *Context) MoneyIn(amount int64, currency string) string {
	return currency + "\u00a0" + c.notation().Figure(amount, currency)
}

// Decimal writes minor units as the value of a Money field.
func (c *Context) Decimal(amount int64) string { return money.Decimal(amount, c.Org.Currency) }

func (c *Context) dateLayout() string {
	switch {
	case c.Language == text.English && c.Org.Region == "US":
		return "Jan 2, 2006"
	case c.Language == text.English:
		return "2 Jan 2006"
	case c.Language == "de" || c.Org.Region == "CH":
		return "02.01.2006"
	}
	return "02/01/2006"
}

// Day writes the day of a time.Time, *time.Time or date.Date, and nothing for an empty one.
func (c *Context) Day(when any) string { return c.format(when, c.dateLayout()) }

// Time is Day with the time of day.
func (c *Context) Time(when any) string { return c.format(when, c.dateLayout()+", 15:04") }

var weekdays = [...]string{Key("Sun"), Key("Mon"), Key("Tue"), Key("Wed"), Key("Thu"), Key("Fri"), Key("Sat")}

// Weekday writes the short name of a moment's day.
func (c *Context) Weekday(moment time.Time) string {
	return c.T(weekdays[moment.In(c.Org.Zone()).Weekday()])
}

// When is Time with the weekday, as people think of a class.
func (c *Context) When(moment time.Time) string { return c.Weekday(moment) + " " + c.Time(moment) }

// Clock writes the time of day alone.
func (c *Context) Clock(when any) string { return c.format(when, "15:04") }

func (c *Context) format(when any, layout string) string {
	var t time.Time
	switch when := when.(type) {
	case time.Time:
		t = when
	case *time.Time:
		t = *cmp.Or(when, &t)
	case date.Date:
		t = when.Start(c.Org.Zone())
	}
	if t.IsZero() || t.Unix() == 0 { // an import stores the epoch for a decision that has no date
		return ""
	}
	return t.In(c.Org.Zone()).Format(layout)
}

// Join puts dots between the parts that are not empty.
func Join(parts ...string) string { return joinFilled(parts, " · ") }

// Lines gives each part that is not empty a line, for the small print of a cell or an item.
func Lines(parts ...string) string { return joinFilled(parts, "\n") }

func joinFilled(parts []string, between string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), between)
}

// Shorten returns the start of a text, on one line.
func Shorten(text string) string {
	const longest = 160
	letters := []rune(strings.Join(strings.Fields(text), " "))
	return string(letters[:min(len(letters), longest)]) + When(len(letters) > longest, "…")
}

// Month writes a day's month and year.
func (c *Context) Month(day date.Date) string { return string(day[5:7] + "/" + day[:4]) }
