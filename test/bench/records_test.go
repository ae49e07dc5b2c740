package bench_test

import (
	"math/rand/v2"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// search looks for what the front desk types: the start of a name, a misspelt one, an address, a number.
func (s *studio) search(b *testing.B) {
	terms := kithtest.Query[string](
		b,
		s.Kith,
		`SELECT unnest(ARRAY[left(last_name, 4), first_name || ' ' || last_name, overlay(last_name PLACING '' FROM 4 FOR 1),
		email, '0' || substr(phone, 4)]) FROM customers WHERE id = ANY ($1)`,
		s.ids[:400],
	)
	path := func(term string) string {
		return "/api/v1/customers?page[size]=20&filter[search]=" + url.QueryEscape(term)
	}
	b.Run("alone", func(b *testing.B) {
		org := s.admin(b)
		sample(b, 500, func(i int) { org.Get(path(terms[i])).Is(200) })
	})
	b.Run("load", func(b *testing.B) {
		s.load(b, nil, func(random *rand.Rand) request {
			return request{"GET", path(terms[random.IntN(len(terms))]), s.Token, ""}
		})
	})
}

// listPages reads pages of 50 from anywhere in the list.
func (s *studio) listPages(b *testing.B) {
	pages := make([]string, 500)
	for i := range pages {
		cursor, err := s.Kith.App.DB.Keys.Pack("cursor customers created_at", []string{s.ids[i].String()})
		require.NoError(b, err)
		pages[i] = "/api/v1/customers?sort=created_at&page[after]=" + cursor
	}
	s.load(b, nil, func(random *rand.Rand) request {
		return request{"GET", pages[random.IntN(len(pages))], s.Token, ""}
	})
}

// regulars returns new customers who have 1,000 records each.
func (s *studio) regulars(b *testing.B, n int) (customers []*kithtest.Customer) {
	for range n {
		c := s.admin(b).SignUp()
		s.Kith.Exec(b,
			`WITH booked AS (INSERT INTO bookings (org_id, id, customer_id, starts_at, status, created_at, updated_at)
				SELECT $1, gen_random_uuid(), $2, now() - n * interval '1 day', 'completed', now(), now() FROM generate_series(1, 600) n)
			INSERT INTO payments (org_id, id, customer_id, amount, currency, status, created_at, updated_at)
			SELECT $1, gen_random_uuid(), $2, 3000, 'CHF', 'completed', now(), now() FROM generate_series(1, 400)`,
			s.OrgID, c.ID)
		customers = append(customers, c)
	}
	return customers
}

const regulars = 10

func (s *studio) exportCustomers(b *testing.B) {
	customers := s.regulars(b, regulars)
	sample(b, regulars, func(i int) { customers[i].Export() })
}

func (s *studio) mergeCustomers(b *testing.B) {
	customers, org := s.regulars(b, regulars), s.admin(b)
	sample(b, regulars, func(i int) {
		survivor := org.Create("customers", JSON{"email": kithtest.Email()})
		org.Post("/api/v1/customers/"+customers[i].ID+"/merge", JSON{"referenceId": survivor}).Is(200)
	})
}

func (s *studio) eraseCustomers(b *testing.B) {
	customers := s.regulars(b, regulars)
	sample(b, regulars, func(i int) { customers[i].Delete("/api/v1/customers/account", nil).Is(200) })
}
