package i18n

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAmountsAndDatesAreWrittenAsPeopleWriteThem(t *testing.T) {
	moment := time.Date(2026, time.March, 1, 18, 30, 0, 0, time.UTC)
	for _, c := range []struct {
		locale                 Locale
		currency, amount, when string
	}{
		{Locale{"en", "CH"}, "CHF", "CHF 1’234.00", "Sunday, 1 March 2026 at 18:30"},
		{Locale{"de", "CH"}, "CHF", "CHF 1’234.00", "Sonntag, 1. März 2026 um 18:30"},
		{Locale{"de", "DE"}, "EUR", "1.234,00 €", "Sonntag, 1. März 2026 um 18:30"},
		{Locale{"fr", "FR"}, "EUR", "1\u00a0234,00 €", "dimanche 1er mars 2026 à 18:30"},
		{Locale{"it", "IT"}, "EUR", "1.234,00 €", "domenica 1 marzo 2026 alle 18:30"},
		{Locale{"en", "US"}, "USD", "$1,234.00", "Sunday, March 1, 2026 at 6:30 PM"},
		{Locale{"id", "ID"}, "IDR", "Rp 1.234", "Minggu, 1 Maret 2026 pukul 18:30"},
		{Locale{"ms", "MY"}, "MYR", "RM 1,234.00", "Ahad, 1 Mac 2026 pukul 18:30"},
	} {
		assert.Equal(t, c.amount, c.locale.Amount(123400, c.currency), c.locale)
		assert.Equal(t, c.when, c.locale.Moment(moment), c.locale)
		assert.Contains(t, c.locale.Moment(time.Date(2026, time.December, 26, 0, 0, 0, 0, time.UTC)), "26")
	}
}
