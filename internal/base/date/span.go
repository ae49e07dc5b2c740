package date

import (
	"cmp"
	"slices"
)

// Span is a stretch of days.
type Span struct {
	From  Date `json:"from"`
	Until Date `json:"until" doc:"The first day after it"`
}

// Days returns its length.
func (s Span) Days() int { return max(0, s.From.DaysUntil(s.Until)) }

// Without returns, in order, the parts of the span that none of the others covers.
func (s Span) Without(others []Span) (parts []Span) {
	others = slices.SortedFunc(slices.Values(others), func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	for _, other := range append(others, Span{From: s.Until, Until: s.Until}) {
		if end := min(other.From, s.Until); s.From < end {
			parts = append(parts, Span{From: s.From, Until: end})
		}
		s.From = max(s.From, other.Until)
	}
	return parts
}
