package form_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/api/web/form"
)

func TestAnEditKeepsWhatOthersChangedMeanwhile(t *testing.T) {
	type person struct {
		Street  string   `json:"street"`
		City    string   `json:"city"`
		Injured bool     `json:"injured"`
		Outlets []string `json:"outlets"`
		Tiers   []tier   `json:"tiers"`
	}
	fields := []form.Field{
		form.Of(form.Text, "street"), form.Of(form.Text, "city"), form.Of(form.Check, "injured"),
		form.Of(form.Checks, "outlets"),
		form.Set(form.Rows, "tiers", form.Of(form.Text, "name"), form.Of(form.Number, "points")),
	}
	opened := person{
		Street:  "c/o Meier\nSeeweg 1",
		City:    "Bern",
		Outlets: []string{"b", "a"},
		Tiers:   []tier{{"gold", 5}},
	}
	untouched := "street=c/o MeierSeeweg 1&injured=&outlets=&outlets=a&outlets=b&tiers.0.name=gold&tiers.0.points=5" +
		"&tiers.1.name=&tiers.1.points="
	names := func(fields []form.Field) (all []string) {
		for _, f := range fields {
			all = append(all, f.Name)
		}
		return all
	}

	for name, c := range map[string]struct {
		sentCity           string
		meanwhile, want    func(*person)
		changed, conflicts []string
	}{
		"nobody changes anything": {sentCity: "Bern", meanwhile: func(*person) {}, want: func(*person) {}},
		"each changes another field": {
			sentCity:  "Thun",
			meanwhile: func(p *person) { p.Injured, p.Outlets, p.Tiers = true, []string{}, []tier{{"a", 1}, {"b", 2}} },
			want:      func(p *person) { p.City = "Thun" },
			changed:   []string{"city"},
		},
		"both make the same change": {
			sentCity: "Thun", meanwhile: func(p *person) { p.City = "Thun" }, want: func(*person) {},
			changed: []string{"city"},
		},
		"both change one field": {
			sentCity: "Thun", meanwhile: func(p *person) { p.City = "Biel" }, want: func(p *person) { p.City = "Thun" },
			changed: []string{"city"}, conflicts: []string{"city"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			shown, err := zurich.Fill(fields, opened)
			require.NoError(t, err)
			stored := opened
			c.meanwhile(&stored)
			now, err := zurich.Fill(fields, stored)
			require.NoError(t, err)
			sent, err := url.ParseQuery(untouched + "&city=" + c.sentCity)
			require.NoError(t, err)

			edit := form.Compare(fields, form.Snapshot(fields, shown), sent, now)
			assert.Equal(t, c.changed, names(edit.Changed))
			assert.Equal(t, c.conflicts, names(edit.Conflicts))
			var got person
			require.NoError(t, zurich.Read(fields, edit.Values, &got))
			c.want(&stored)
			assert.Equal(t, stored, got)
		})
	}
}
