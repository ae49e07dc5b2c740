package membership_test

import (
	"fmt"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

func TestAMembershipFromAnotherSystemGoesOnWhereItStood(t *testing.T) {
	type opening = membership.Opening
	underWay := []membership.Pause{{StartsOn: "2026-04-01", ResumesOn: "2026-04-21"}}
	coming := []membership.Pause{{StartsOn: "2026-05-01", ResumesOn: "2026-05-21"}}
	for name, c := range map[string]struct {
		opening
		want string
	}{
		"the 31st stays":  {opening{StartsOn: "2020-01-31", RenewsOn: "2026-04-30"}, "active 04-30 05-31"},
		"another due day": {opening{StartsOn: "2020-01-31", RenewsOn: "2026-04-15"}, "active 04-15 05-15"},
		"no due day":      {opening{StartsOn: "2020-01-12"}, "active 04-12 05-12"},
		"an overdue day":  {opening{StartsOn: "2020-01-12", RenewsOn: "2026-02-05"}, "active 05-05 06-05"},
		"paid far ahead":  {opening{StartsOn: "2020-01-12", RenewsOn: "2026-11-12"}, "active 11-12"},
		"not begun":       {opening{StartsOn: "2026-05-01"}, "pending 05-01 06-01"},
		"one more period": {opening{StartsOn: "2020-01-12", EndsOn: "2026-05-11"}, "active 04-12"},
		"no more period":  {opening{StartsOn: "2020-01-12", EndsOn: "2026-04-11"}, "active"},
		"due in a pause": {
			opening{StartsOn: "2020-01-12", RenewsOn: "2026-04-12", Pauses: underWay}, "paused 05-02 06-02",
		},
		"a coming pause": {opening{StartsOn: "2020-01-12", RenewsOn: "2026-05-12", Pauses: coming}, "active 06-01"},
		"a pause that was allowed for": {
			opening{StartsOn: "2020-01-12", RenewsOn: "2026-06-01", AfterPauses: true, Pauses: coming}, "active 06-01",
		},
	} {
		m := membership.New(uuid.New(), plan(1, product.Month), c.StartsOn)
		m.Open(c.opening, "2026-04-10")
		got := string(m.Status)
		for _, bill := range m.Forecast("2026-04-10", "2026-06-10") {
			got += fmt.Sprint(" ", bill.Day[5:])
		}
		assert.Equal(t, c.want, got, name)
	}
}
