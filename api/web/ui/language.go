package ui

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/kith-crm/kith/internal/date"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/money"
	"github.com/kith-crm/kith/internal/text"
)

//go:embed texts/*.txt
var textFiles embed.FS

// texts holds each English text's line, in the order of text.Languages. Features may repeat a line.
var texts = func() map[string][]string {
	loaded := map[string][]string{}
	for line := range strings.Lines(string(concatenate(textFiles, "texts/*.txt"))) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			translations := strings.Split(line, " | ")
			loaded[translations[0]] = translations
		}
	}
	return loaded
}()

func concatenate(files embed.FS, pattern string) (all []byte) {
	names, _ := fs.Glob(files, pattern)
	for _, name := range names {
		content, _ := files.ReadFile(name)
		all = append(append(all, content...), '\n')
	}
	return all
}

// Key marks an English text that is translated later, so that the test of translations finds it.
func Key(english string) string { return english }

// T translates a text, and fills its verbs with args.
func (c *Context) T(english string, args ...any) string {
	translated := c.translate(english)
	if len(args) == 0 {
		return translated
	}
	return fmt.Sprintf(translated, args...)
}

func (c *Context) translate(english string) string {
	if i := slices.Index(text.Languages, c.Language); i >= 0 && i < len(texts[english]) {
		return texts[english][i]
	}
	return english
}

// Word translates a stored value of any string type: past_due is looked up as "Past due".
func (c *Context) Word(value any) string {
	word := strings.NewReplacer("_", " ", ".", " ").Replace(fmt.Sprint(value))
	if word == "" {
		return ""
	}
	return c.translate(cmp.Or(spellings[word], strings.ToUpper(word[:1])+word[1:]))
}

var spellings = map[string]string{"sms": "SMS", "whatsapp": "WhatsApp", "api key": "API key", "vat": "VAT"}

// Explain returns what to say about an error: its message, translated if texts has it.
func (c *Context) Explain(err error) string { return c.translate(fault.From(err).Message) }

// LanguageOptions lists the languages under their own names.
func LanguageOptions() []Option {
	return []Option{{"en", "English"}, {"de", "Deutsch"}, {"fr", "Français"}, {"it", "Italiano"}, {"id", "Bahasa Indonesia"}, {"ms", "Bahasa Melayu"}}
}

// Number writes a whole number with the separators of the language and the organisation's region.
func (c *Context) Number(n any) string { return c.printer().Sprintf("%d", n) }

func (c *Context) printer() *message.Printer {
	if c.Org.Region == "CH" { // amounts have a point in all of its languages
		return message.NewPrinter(language.MustParse("de-CH"))
	}
	return message.NewPrinter(language.Make(string(c.Language) + "-" + c.Org.Region))
}

// Money writes minor units of the organisation's currency.
func (c *Context) Money(amount int64) string { return c.MoneyIn(amount, c.Org.Currency) }

// MoneyIn writes minor units of a currency.
func (c *Context) MoneyIn(amount int64, currency string) string {
	digits, major := money.Digits(currency), float64(amount)
	for range digits {
		major /= 10
	}
	if currency == "IDR" && amount%100 == 0 {
		digits = 0
	}
	return currency + "\u00a0" + c.printer().Sprintf(fmt.Sprintf("%%.%df", digits), major)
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
	if t.IsZero() {
		return ""
	}
	return t.In(c.Org.Zone()).Format(layout)
}
