package billing

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/date"
)

func TestTheArchiveCountsFromTheEndOfTheFinancialYear(t *testing.T) {
	for _, c := range []struct {
		firstMonth    int
		issued, until date.Date
	}{
		{1, "2027-01-01", "2037-12-31"},
		{1, "2027-12-31", "2037-12-31"},
		{7, "2027-06-30", "2037-06-30"},
		{7, "2027-07-01", "2038-06-30"},
		{3, "2029-05-05", "2040-02-29"},
	} {
		settings := Settings{ArchiveYears: 10, Books: Books{FiscalYearStart: c.firstMonth}}
		assert.Equal(t, c.until, settings.ArchiveUntil(c.issued), c.issued)
	}
}
