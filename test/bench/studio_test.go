package bench_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
	"github.com/kith-crm/kith/test/kithtest"
)

// sessions is how many customers the loads are spread over. It keeps each below the limit on updates.
const sessions = 10_000

// studio is an organisation with size customers and their history, served by real processes.
type studio struct {
	*kithtest.Org
	api, worker *kithtest.Process
	mail        *kithtest.SMTP
	// ids and tokens are those of the customers who are logged in.
	ids    []uuid.UUID
	tokens []string
}

// customerID is the SQL for the ID of the nth customer, so that pgbench can pick one without a look-up.
const customerID = "('01900000-0000-7000-8000-' || lpad(to_hex(%s), 12, '0'))::uuid"

// seed writes the history directly, without triggers: three bookings, a payment, points and two consents each.
var seed = fmt.Sprintf(`
	SELECT setseed(0.5);
	INSERT INTO customers (org_id, id, first_name, last_name, email, phone, birth_date, city, postal_code, tags, created_at, updated_at)
	SELECT :org, %s, first, upper(left(last, 1)) || substr(last, 2), replace(last, 'ü', 'ue') || n || '@example.com', '+4179' || 2000000 + n,
		date '1950-01-01' + (random() * 20000)::int, ('{Zürich,Bern,Basel,Genève,Lugano}'::text[])[1 + n %% 5], (8000 + n %% 900)::text,
		CASE WHEN n %% 10 = 0 THEN '{VIP}' WHEN n < 1000 THEN '{Founder}' ELSE '{}' END::text[], now() - (:size - n) * (interval '730 days' / :size), now()
	FROM (SELECT n, (:first)[1 + floor(random() * 20)] AS first,
		(:parts)[1 + floor(random() * 30)] || (:parts)[1 + floor(random() * 30)] || (:parts)[1 + floor(random() * 30)] AS last
		FROM generate_series(1, :size) n OFFSET 0) person;
	SET session_replication_role = replica;
	INSERT INTO bookings (org_id, id, customer_id, starts_at, status, created_at, updated_at)
	SELECT org_id, overlay(id::text PLACING n::text FROM 4)::uuid, id, created_at + (now() - created_at) * random(), 'completed', created_at, now()
	FROM customers, generate_series(1, 3) n ORDER BY n, id;
	INSERT INTO payments (org_id, id, customer_id, amount, currency, status, created_at, updated_at)
	SELECT org_id, id, id, 1000 + random() * 50000, 'CHF', 'completed', created_at, now() FROM customers;
	INSERT INTO loyalty_entries (org_id, id, customer_id, unit, amount, created_at)
	SELECT org_id, id, id, 'points', 1 + random() * 1200, created_at FROM customers;
	INSERT INTO consents (org_id, id, customer_id, purpose, granted, version, source, decided_at, created_at)
	SELECT org_id, overlay(id::text PLACING n::text FROM 4)::uuid, id, ('{terms,marketing}'::text[])[n], n = 1 OR random() < 0.6, '', 'sign_up', created_at, created_at
	FROM customers, generate_series(1, 2) n ORDER BY id, n;
	RESET session_replication_role`, fmt.Sprintf(customerID, "n"))

func newStudio(b *testing.B) *studio {
	s := &studio{mail: kithtest.NewSMTP(b)}
	k := kithtest.Install(b, append(s.mail.Settings, "KITH_LOG_LEVEL=info")...)
	s.Org = k.NewOrg(b)
	array := func(values []string) string { return "'{" + strings.Join(values, ",") + "}'::text[]" }
	k.Exec(b, strings.NewReplacer(":org", "'"+s.OrgID+"'", ":size", strconv.Itoa(size), ":first", array(firstNames),
		":parts", array(syllables)).Replace(seed))

	s.ids = kithtest.Query[uuid.UUID](b, k, "SELECT id FROM customers ORDER BY random() LIMIT $1", sessions)
	s.logIn()
	k.Exec(b, "VACUUM ANALYZE")
	k.Exec(b, "REFRESH MATERIALIZED VIEW mv_common_labels")
	k.Exec(b, "CHECKPOINT")
	s.api, s.worker = k.Spawn(b, "api"), k.Spawn(b, "worker")
	return s
}

// logIn makes real sessions and tokens, without the bcrypt that a login would spend on each.
func (s *studio) logIn() {
	s.tokens = nil
	s.Tx(func(tx *postgres.Tx) error {
		for _, id := range s.ids {
			tokens, err := session.StartForCustomer(tx, id, uuid.Nil)
			if err != nil {
				return err
			}
			s.tokens = append(s.tokens, tokens.Access)
		}
		return nil
	})
}

func (s *studio) anyToken(random *rand.Rand) string { return s.tokens[random.IntN(len(s.tokens))] }

// admin returns the admin's client for a sub-benchmark.
func (s *studio) admin(b *testing.B) *kithtest.Org {
	org := *s.Org
	org.T = b
	return &org
}

// baseline returns what runs pgbench for a round, on a transaction that names its organisation, and gives its rate.
func (s *studio) baseline(b *testing.B, statements string) func() float64 {
	script := filepath.Join(b.TempDir(), "script.sql")
	require.NoError(b, os.WriteFile(script, fmt.Appendf(nil, `\set n random(1, %d)
		BEGIN;
		SELECT set_config('kith.org', '%s', true), set_config('kith.role', 'system', true);
		%s
		COMMIT;`, size, s.OrgID, strings.ReplaceAll(statements, ":id", fmt.Sprintf(customerID, ":n::int"))), 0o600))
	bin := kithtest.Query[string](b, s.Kith, "SELECT setting FROM pg_config WHERE name = 'BINDIR'")[0]
	return func() float64 {
		output, err := exec.CommandContext(b.Context(), filepath.Join(bin, "pgbench"), "--no-vacuum",
			"--protocol=prepared", "--jobs=2",
			fmt.Sprint("--client=", connections), fmt.Sprint("--time=", round.Seconds()), "--file="+script,
			s.Kith.App.Config.DatabaseURL).CombinedOutput()
		require.NoError(b, err, string(output))
		rate, err := strconv.ParseFloat(string(regexp.MustCompile(`tps = ([\d.]+)`).FindSubmatch(output)[1]), 64)
		require.NoError(b, err)
		return rate
	}
}
