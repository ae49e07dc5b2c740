package date_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/date"
)

func TestASpanWithoutOthersKeepsExactlyTheUncoveredDays(t *testing.T) {
	t.Parallel()
	const first = date.Date("2027-02-20")
	spans := rapid.Custom(func(t *rapid.T) date.Span {
		from := first.AddDays(rapid.IntRange(0, 20).Draw(t, "from"))
		return date.Span{From: from, Until: from.AddDays(rapid.IntRange(1, 10).Draw(t, "days"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		whole, others := spans.Draw(t, "whole"), rapid.SliceOfN(spans, 0, 4).Draw(t, "others")
		var want, got []date.Date
		for day := whole.From; day < whole.Until; day = day.AddDays(1) {
			if !slices.ContainsFunc(others, func(s date.Span) bool { return s.From <= day && day < s.Until }) {
				want = append(want, day)
			}
		}
		for _, part := range whole.Without(others) {
			for i := range part.Days() {
				got = append(got, part.From.AddDays(i))
			}
		}
		require.Equal(t, want, got)
	})
}
