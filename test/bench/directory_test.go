package bench_test

import (
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/test/kithtest"
)

// seedCustomers stores customers with the names of clientList, without the time that an import takes.
func seedCustomers(b *testing.B, org *kithtest.Org) {
	org.Kith.Exec(
		b,
		`INSERT INTO customers (org_id, id, first_name, last_name, email, phone, birth_date, city, created_at, updated_at)
		SELECT $1, (lpad(to_hex(n), 12, '0') || right(md5(n::text), 20))::uuid, first, initcap(last), fold(last) || n || '@example.com', '+4179' || 2000000 + n,
			date '1950-01-01' + (random() * 20000)::int, 'Zürich', now(), now()
		FROM (SELECT n, ($2::text[])[1 + floor(random() * cardinality($2))] AS first,
			s[1 + floor(random() * cardinality(s))] || s[1 + floor(random() * cardinality(s))] || s[1 + floor(random() * cardinality(s))] AS last
			FROM generate_series(1, $4::int) n, (SELECT $3::text[] AS s) syllables OFFSET 0) person`,
		org.OrgID,
		firstNames,
		syllables,
		size,
	)
	org.Kith.Exec(b, "VACUUM ANALYZE customers")
}

// BenchmarkDirectory times searches of each kind, exports, a bulk tag and the scan for duplicates.
func BenchmarkDirectory(b *testing.B) {
	k := kithtest.Install(b)
	k.Spawn(b, "api")
	worker := k.Spawn(b, "worker")
	org := k.NewOrg(b)
	seedCustomers(b, org)

	for _, search := range [][2]string{
		{"first name", "first_name"}, {"last name", "fold(last_name)"}, {"full name", "first_name || ' ' || last_name"},
		{"prefix", "left(last_name, 3)"}, {"typo", "overlay(last_name PLACING '' FROM length(last_name) - 2 FOR 1)"},
		{"email", "email"}, {"phone", "'0' || substr(phone, 4)"},
		{"nobody", "translate(left(md5(email), 7), '0123456789', 'ghjkqvwxyz')"},
	} {
		b.Run("search by "+search[0], func(b *testing.B) {
			queries := kithtest.Query[string](b, k, "SELECT "+search[1]+" FROM customers ORDER BY random() LIMIT 200")
			var times []time.Duration
			for b.Loop() {
				for _, query := range queries {
					start := b.Elapsed()
					org.Get("/api/v1/customers?filter[search]=" + url.QueryEscape(query)).Is(200)
					times = append(times, b.Elapsed()-start)
				}
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)*95/100].Seconds()*1000, "p95-ms")
		})
	}

	throughput := func(name, typ string, attributes JSON) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				path := "/api/v1/" + typ + "/" + org.Create(typ, attributes)
				for status := ""; status != "completed"; time.Sleep(100 * time.Millisecond) {
					status = org.Get(path).Text("data.attributes.status")
					require.NotEqual(b, "failed", status)
				}
			}
			b.ReportMetric(float64(size*b.N)/b.Elapsed().Seconds(), "rows/s")
			b.ReportMetric(peakMegabytes(b, worker), "worker-MB")
		})
	}
	throughput("export csv", "exports", JSON{"type": "customers"})
	throughput("export xlsx", "exports", JSON{"type": "customers", "format": "xlsx"})
	b.Run("duplicates", func(b *testing.B) {
		for b.Loop() {
			org.Tx(func(tx *postgres.Tx) error {
				_, err := merge.ScanDuplicates(tx)
				return err
			})
		}
	})
	throughput("bulk tag", "bulk-actions", JSON{"action": "tag", "filters": JSON{}, "add_tags": []string{"Spring"}})
}
