package form_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/test/property"
)

type tier struct {
	Name   string `json:"name"`
	Points int    `json:"points"`
}

type record struct {
	Price  int64  `json:"price"`
	Rate   int    `json:"rate"`
	Limit  *int   `json:"limit"`
	Active bool   `json:"active"`
	Tiers  []tier `json:"tiers"`
	Nested struct {
		Days []int `json:"days"`
	} `json:"nested"`
	Role string `json:"role"`
}

var (
	zurich = form.Locale{Currency: "CHF", Zone: date.Zone("Europe/Zurich")}
	fields = []form.Field{
		form.Of(
			form.Money,
			"price",
		),
		form.Of(form.Percent, "rate"),
		form.Of(form.Number, "limit"),
		form.Of(form.Check, "active"),
		form.Set(form.Rows, "tiers", form.Of(form.Text, "name"), form.Of(form.Number, "points")),
		form.Set(form.Group, "more", form.Of(form.Numbers, "nested.days")),
	}
)

func TestSavingAnUntouchedFormChangesNothing(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		before := record{
			Price: rapid.Int64Range(-1e12, 1e12).Draw(t, "price"),
			Rate:  rapid.IntRange(0, 10_000).Draw(t, "rate"),
			Limit: rapid.Ptr(rapid.IntRange(0, 99), true).
				Draw(t, "limit"),
			Active: rapid.Bool().Draw(t, "active"),
			Tiers:  []tier{},
		}
		for n := range rapid.IntRange(0, 3).Draw(t, "tiers") {
			before.Tiers = append(before.Tiers, tier{"gold", n})
		}
		before.Nested.Days = rapid.SliceOfN(rapid.IntRange(0, 30), 1, 4).Draw(t, "days")
		values, err := zurich.Fill(fields, before)
		require.NoError(t, err)
		var after record
		require.NoError(t, zurich.Read(fields, values, &after))
		assert.Equal(t, before, after)
	})
}

func TestReadTakesOnlyItsFieldsAndNamesABadOne(t *testing.T) {
	var got record
	require.NoError(
		t,
		zurich.Read(
			fields,
			url.Values{"price": {"12,5"}, "role": {"admin"}, "tiers.0.points": {"1"}, "tiers.1.name": {"gold"}},
			&got,
		),
	)
	assert.Equal(t, int64(1250), got.Price)
	assert.Empty(t, got.Role)
	assert.Equal(t, []tier{{Name: "gold"}}, got.Tiers)

	for _, price := range []string{"1,000", "1.234", "1e3", "abc", "99999999999999999999"} {
		assert.Equal(t, "price", fault.From(zurich.Read(fields, url.Values{"price": {price}}, &got)).Field, price)
	}
}

func TestMomentsAreLocal(t *testing.T) {
	var got struct{ At time.Time }
	require.NoError(
		t,
		zurich.Read([]form.Field{form.Of(form.Moment, "at")}, url.Values{"at": {"2027-07-01T18:00"}}, &got),
	)
	assert.Equal(t, time.Date(2027, 7, 1, 16, 0, 0, 0, time.UTC), got.At.UTC())
}
