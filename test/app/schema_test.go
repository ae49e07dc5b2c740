package app_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestEveryTableIsInTheDataMap(t *testing.T) {
	t.Parallel()
	k := kithtest.Shared(t)
	var declared, sections []string
	for _, table := range app.DataMap.Tables {
		declared = append(declared, table.Name)
		columns := func(condition string) []string {
			return kithtest.Query[string](t, k, "SELECT attname::text FROM pg_attribute WHERE attrelid = "+
				"$1::regclass AND attnum > 0 AND NOT attisdropped AND "+condition, table.Name)
		}
		if table.Impersonal != "" {
			assert.Zero(t, k.Count(t,
				"pg_constraint WHERE conrelid = $1::regclass AND confrelid = 'customers'::regclass", table.Name),
				"%s refers to customers, so it is not impersonal", table.Name)
			continue
		}
		assert.NotEmpty(t, table.Erase, "%s needs an erasure rule", table.Name)
		assert.NotNil(t, table.Merge, "%s needs a merge rule", table.Name)
		rule := table.Export
		assert.NotEqual(t, rule.Section == "", rule.Withheld == "",
			"%s needs a section in exports, or a reason to be withheld", table.Name)
		if rule.Section != "" {
			assert.NotContains(t, sections, rule.Section)
			sections = append(sections, rule.Section)
			named := slices.Concat(rule.Omit, rule.Sealed)
			assert.Subset(t, columns("true"), named, "%s lacks a column that its export names", table.Name)
			assert.Subset(t, named, columns("atttypid = 'bytea'::regtype"),
				"the export of %s must open or omit each bytea column", table.Name)
		}
	}
	assert.ElementsMatch(t, k.Tables(t), declared)
	for _, prefix := range app.DataMap.Prefixes {
		assert.Contains(t, declared, prefix.ListedIn)
	}
}

func TestEveryTableHasAPolicy(t *testing.T) {
	t.Parallel()
	k := kithtest.Shared(t)
	const ours = "SELECT relname::text FROM pg_class c WHERE relnamespace = 'public'::regnamespace AND relname <> " +
		"'goose_db_version' AND "
	assert.Empty(t, kithtest.Query[string](t, k, ours+
		"relkind IN ('r', 'p') AND NOT (relrowsecurity AND EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid))"),
		"without row-level security")
	assert.Empty(t, kithtest.Query[string](t, k, ours+`relkind IN ('r', 'p') AND relname <> 'outbox'
		AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attname = 'org_id')
		AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid AND polname = 'organisation' AND NOT polpermissive)`), "not confined to an organisation")
	assert.Empty(t, kithtest.Query[string](t, k, ours+
		"relkind = 'm' AND has_table_privilege('kith_app', c.oid, 'SELECT')"), "materialised views have no policies")
	assert.Empty(t, kithtest.Query[string](t, k,
		"SELECT proname::text FROM pg_proc WHERE pronamespace = 'public'::regnamespace AND prosecdef AND NOT "+
			"coalesce(proconfig::text LIKE '%search_path%', false)"),
		"definers without a fixed search path")
	assert.Equal(t, []bool{false}, kithtest.Query[bool](t, k,
		"SELECT DISTINCT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname IN ('kith_app', 'kith_server')"))
}

// populate gives an organisation a customer with rows in the main tables.
func populate(org *kithtest.Org) *kithtest.Customer {
	c := org.SignUp()
	org.Verify(c, c.Email)
	org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z", "status": "completed"}, c.Link(),
		kithtest.To("outlet", "outlets", org.Create("outlets", JSON{"name": "North"})),
		kithtest.To("service", "services", org.Create("services", JSON{"name": "Yin"})))
	org.With("Idempotency-Key", kithtest.Unique()).Create("payments", JSON{"amount": 100}, c.Link())
	org.Create("loyalty-transactions", JSON{"amount": 1}, c.Link())
	c.Export()
	return c
}

func TestAQueryWithoutATenantFilterSeesNoOtherOrganisation(t *testing.T) {
	org := kithtest.NewOrg(t)
	k, other := org.Kith, org.Kith.NewOrg(t)
	jane, neighbour, foreigner := populate(org), populate(org), populate(other)
	tablesWith := func(column string) []string {
		return kithtest.Query[string](t, k, `SELECT table_name::text FROM information_schema.columns
			WHERE table_schema = 'public' AND column_name = $1 AND has_table_privilege('kith_app', table_schema || '.' || table_name, 'SELECT')`, column)
	}
	count := func(who actor.Actor, from string, args ...any) int64 {
		n, err := postgres.Get(actor.With(t.Context(), who), k.App.DB, func(tx *postgres.Tx) (int64, error) {
			return postgres.Value[int64](tx.Raw("SELECT count(*) FROM "+from, args...))
		})
		require.NoError(t, err, from)
		return n
	}
	as := func(role actor.Role) actor.Actor {
		return actor.Actor{OrgID: org.Credentials.OrgID, Role: role, ID: jane.UUID()}
	}

	assert.EqualValues(t, 2, count(as(actor.Admin), "customers"))
	assert.EqualValues(t, 1, count(as(actor.Customer), "customers"))
	assert.Zero(t, count(as(actor.Instructor), "customers"))
	assert.Zero(t, count(as(actor.Admin), "accounts WHERE email = ?", foreigner.Email))
	for _, table := range tablesWith("org_id") {
		assert.Zero(t, count(actor.Actor{}, table), "nobody sees %s", table)
		for _, role := range append(actor.Roles{actor.System}, actor.Everyone...) {
			assert.Zero(t, count(as(role), table+" WHERE org_id <> ?", org.OrgID), "%s in %s", role, table)
		}
	}
	for _, table := range tablesWith("customer_id") {
		assert.Zero(t, count(as(actor.Customer), table+" WHERE customer_id = ?", neighbour.ID),
			"a customer in another's %s", table)
	}

	err := k.App.DB.Tx(actor.With(t.Context(), as(actor.System)), func(tx *postgres.Tx) error {
		return tx.Exec("UPDATE outlets SET org_id = ?", other.OrgID).Error
	})
	assert.True(t, fault.Has(err, fault.Forbidden), err)
}

func TestLedgersAreAppendOnlyEvenForTheSuperuser(t *testing.T) {
	org := kithtest.NewOrg(t)
	populate(org)
	for _, table := range []string{"audit_entries", "consents", "loyalty_entries"} {
		for _, statement := range []string{
			"UPDATE %s SET created_at = now()", "UPDATE %s SET customer_id = customer_id", "DELETE FROM %s",
		} {
			_, err := org.Kith.SQL.Exec(t.Context(), fmt.Sprintf(statement, table)+" WHERE org_id = $1", org.OrgID)
			require.ErrorContains(t, err, "append-only", statement)
		}
	}
}

func TestDatabaseErrorsQuoteNoValues(t *testing.T) {
	org := kithtest.NewOrg(t)
	marker := kithtest.Unique()
	org.Create("customers", JSON{"external_id": marker})
	for _, failing := range []func(*postgres.Tx) error{
		func(tx *postgres.Tx) error { return tx.Exec("SELECT CAST(CAST(? AS text) AS uuid)", marker).Error },
		func(tx *postgres.Tx) error {
			return tx.Exec("SELECT CAST(? AS integer)", struct{ Name string }{marker}).Error
		},
		func(tx *postgres.Tx) error { return tx.Raw("SELECT external_id FROM customers").Scan(new(int)).Error },
		func(tx *postgres.Tx) error {
			return tx.Direct("INSERT INTO customers (id, external_id, created_at, updated_at) VALUES ($1, "+
				"$2, now(), now())", uuid.New(), marker)
		},
	} {
		err := org.Kith.App.DB.Tx(actor.AsSystem(t.Context(), org.Credentials.OrgID), failing)
		require.Error(t, err)
		assert.NotContains(t, fmt.Sprintf("%v %+v", err, err), marker)
	}
}
