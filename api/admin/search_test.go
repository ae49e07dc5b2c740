package admin_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

func search(c kithtest.Client, query string) []string {
	c.T.Helper()
	return c.Get("/api/v1/customers?filter[search]=" + url.QueryEscape(query)).Is(200).Texts("data.#.id")
}

func TestSearchForgivesAccentsTypingErrorsAndFormats(t *testing.T) {
	org := kithtest.NewOrg(t)
	zoe := org.Create("customers", JSON{
		"given_name": "Zoë", "family_name": "Müller", "mobile": "+41791234567", "email": "zm@example.com",
	})
	odd := org.Create("customers", JSON{
		"given_name":  "Pat",
		"family_name": `O'Brien\`,
		"company":     "100% Yoga",
		"email":       "pat_o@example.org",
		"external_id": "0042",
	})
	ivan := org.Create("customers", JSON{"given_name": "Иван", "family_name": "王小明", "email": "azm@example.com"})
	org.Kith.NewOrg(t).Create("customers", JSON{"family_name": "Müller", "mobile": "+41791234567"})

	for query, want := range map[string][]string{
		"muller":         {zoe},
		"Müler":          {zoe},
		"MUELLER":        {zoe},
		"079 123 45 67":  {zoe},
		"+41 (0)79 123":  {zoe},
		"4567":           {zoe},
		"Müller, Zoe":    {zoe},
		"zoe muler":      {zoe},
		"mlüler":         {zoe},
		"zo":             {zoe},
		"ZM@example.com": {zoe},
		"example.org":    {odd},
		"%":              {odd},
		"_":              {odd},
		"m_ller":         {},
		"m%r":            {},
		"o'brien":        {odd},
		`rien\`:          {odd},
		"Игорь":          {},
		"0042":           {odd},
		"иван":           {ivan},
		"小明":             {ivan},
		"nobody":         {},
		"pat muller":     {},
		" ":              {zoe, odd, ivan},
	} {
		assert.Equal(t, want, search(org.Client, query), query)
	}
	org.Get("/api/v1/customers?filter[search]=" + strings.Repeat("x", 300)).Is(400)
}

func TestSearchRanksWholeWordsFirstAndPagesThroughEveryMatch(t *testing.T) {
	org := kithtest.Start(t).NewOrg(t)
	org.Kith.Exec(t, `INSERT INTO customers (org_id, id, first_name, external_id, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Annabel', n, now(), now() FROM generate_series(1, 420) n`, org.OrgID)
	hanna := person(org.Client, JSON{"given_name": "Hanna", "city": "Genève"})
	anna := person(org.Client, JSON{"given_name": "Anna"})
	assert.Equal(t, anna, search(org.Client, "anna")[0])

	seen := map[string]bool{}
	for next := "/api/v1/customers?filter[search]=anna&page[size]=200&fields[customers]=email"; next != ""; {
		page := org.Get(next).Is(200)
		for _, id := range page.Texts("data.#.id") {
			require.False(t, seen[id], "a customer is on two pages")
			seen[id] = true
		}
		org.Kith.Exec(t, "ANALYZE customers") // the next page gets another plan
		next = page.Text("links.next")
	}
	assert.Len(t, seen, 422)
	org.Get("/api/v1/customers?filter[search]=anna&filter[city]=geneve").Has(JSON{"data.#.id": []string{hanna}})
	org.Get("/api/v1/customers?filter[search]=anna&sort=-given_name&page[total]=true").Has(JSON{
		"data.0.id": hanna, "meta.total": 422,
	})
}

func TestListFilters(t *testing.T) {
	org := kithtest.NewOrg(t)
	regular := person(org.Client, JSON{
		"tags": []string{"VIP", "Yin"}, "locale": "fr-CH", "country": "CH", "city": "Genève",
	})
	lapsed, never := person(org.Client, JSON{"tags": []string{"Yin"}}), person(org.Client)
	for _, b := range [][3]string{
		{regular, "2020", "completed"}, {regular, "2025", "completed"}, {lapsed, "2020", "completed"},
		{lapsed, "2025", "no_show"}, {never, "2099", "booked"},
	} {
		org.Create("bookings", JSON{"starts_at": b[1] + "-06-01T10:00:00Z", "status": b[2]}, ofCustomer(b[0]))
	}
	org.Create("consents", JSON{"purpose": "marketing", "granted": true}, ofCustomer(lapsed))
	for filter, want := range map[string][]string{
		"[tags]=yin,other":             {regular, lapsed},
		"[tags][all]=yin,vip":          {regular},
		"[tags][none]=vip":             {lapsed, never},
		"[language]=fr":                {regular},
		"[country]=ch":                 {regular},
		"[last_visit][gte]=2024-01-01": {regular},
		"[last_visit][lt]=2024-01-01":  {lapsed},
		"[last_visit]=never":           {never},
		"[marketing_consent]=true":     {lapsed},
		"[city]=GENEVE,Bern":           {regular},
		"[city]=Bern":                  {},
		"[tags]=Geneve":                {},
	} {
		org.Get("/api/v1/customers?filter" + filter).Is(200).Has(JSON{"data.#.id": want})
	}
}

func TestFiltersFindRareAndCommonValuesAlike(t *testing.T) {
	org := kithtest.NewOrg(t)
	person(org.Kith.NewOrg(t).Client, JSON{"tags": []string{"Rare"}})
	org.Create("custom-fields", JSON{"label": "Locker", "type": "text"})
	rare := person(org.Client, JSON{"tags": []string{"Rare", "Common"}}, entries(JSON{"locker": `É "7" & co`}))
	org.Kith.Exec(t,
		`INSERT INTO customers (org_id, id, first_name, last_name, external_id, tags, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Many', '', n, '{Common}', now(), now() FROM generate_series(1, 5001) n`,
		org.OrgID)

	for range 2 { // before and after Kith knows what is common
		org.Get("/api/v1/customers?page[total]=true&filter[tags]=common,rare").Is(200).Has(JSON{"meta.total": 5002})
		for _, filter := range []string{
			"[tags]=rare", "[tags][all]=rare,common", "[custom_fields][locker]=" + url.QueryEscape(`e "7" & CO`),
		} {
			org.Get("/api/v1/customers?filter" + filter).Is(200).Has(JSON{"data.#.id": []string{rare}})
		}
		org.Kith.Exec(t, "ANALYZE customers")
		org.Kith.Exec(t, "REFRESH MATERIALIZED VIEW mv_common_labels")
	}
	org.Update("customers", rare, JSON{"tags": []string{"Rarer"}}).Is(200)
	org.Get("/api/v1/customers?filter[tags]=rare").Has(JSON{"data.#": 0})
	org.Get("/api/v1/customers?filter[tags]=rarer").Has(JSON{"data.#.id": []string{rare}})
}
