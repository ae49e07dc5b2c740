package merge

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/test/property"
)

var visits = customfield.Field{ID: uuid.New(), Type: customfield.Number}

func records() *rapid.Generator[record] {
	return rapid.Custom(func(t *rapid.T) record {
		word := func(label string) string { return rapid.SampledFrom([]string{"", "a", "b"}).Draw(t, label) }
		c := record{
			FirstName: word("first"),
			Company:   word("company"),
			Street:    word("street"),
			City:      word("city"),
			Kind:      customer.Regular,
		}
		c.Email, c.Tags = word("email"), strings.Fields(word("tag"))
		if value := rapid.SampledFrom([]string{"", "0", "7"}).Draw(t, "visits"); value != "" {
			c.CustomValues = customfield.Values{visits.ID: json.RawMessage(value)}
		}
		return c
	})
}

func TestCombineTakesEachValueFromTheRightSide(t *testing.T) {
	fields := append(slices.Clone(builtIn), custom(&visits))
	property.Check(t, func(t *rapid.T) {
		source, target := records().Draw(t, "source"), records().Draw(t, "target")
		choices := rapid.MapOf(
			rapid.SampledFrom([]string{"first_name", "email", "address", visits.ID.String()}),
			rapid.SampledFrom([]Side{Source, Target}),
		).
			Draw(t, "choices")
		merged, conflicts, err := Combine(source, target, choices, customfield.Set{visits}, tag.Rules{})
		require.NoError(t, err)
		for _, f := range fields {
			theirs, ours, got := f.show(&source), f.show(&target), f.show(merged)
			switch {
			case choices[f.name] == Source:
				assert.Equal(t, theirs, got, f.name)
			case choices[f.name] == Target:
				assert.Equal(t, ours, got, f.name)
			case f.name == "address" && target.Street == "" && source.Street != "":
				assert.Contains(t, got, source.Street, "a full address comes before a bare city")
			case f.name == "address":
				assert.Contains(t, got, ours)
			default:
				assert.Equal(t, cmp.Or(ours, theirs), got, f.name)
			}
			reported := slices.ContainsFunc(conflicts, func(c Conflict) bool { return c.Field == f.name })
			assert.Equal(t, theirs != "" && ours != "" && theirs != ours, reported, f.name)
		}
		assert.Subset(t, merged.Tags, slices.Concat(source.Tags, target.Tags))
	})
}
