package admin_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/test/kithtest"
)

// A filler gives a customer a row in any table, from what the catalogue says about its columns. That
// way a table that is added later is merged here without this test knowing it.
type filler struct {
	org      *kithtest.Org
	customer string
}

var firstLiteral = regexp.MustCompile(`'[^']*'`)

// row returns the ID of the customer's row in a table, or of any row if the table is impersonal.
func (f filler) row(table string) string {
	t, k := f.org.T, f.org.Kith
	from := fmt.Sprintf("%s WHERE org_id = '%s'", table, f.org.OrgID)
	if k.Count(t, "pg_attribute WHERE attrelid = $1::regclass AND attname = 'customer_id'", table) > 0 {
		from += " AND customer_id = '" + f.customer + "'"
	}
	if k.Count(t, from) == 0 {
		var names, values []string
		for _, encoded := range kithtest.Query[string](t, k,
			`SELECT json_build_object('name', attname, 'type', format_type(atttypid, NULL),
				'refers', (SELECT confrelid::regclass FROM pg_constraint WHERE conrelid = attrelid AND contype = 'f' AND conkey[2] = attnum LIMIT 1),
				'unique', EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisunique AND attnum = ANY (indkey)),
				'check', (SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = attrelid AND contype = 'c' AND conkey = ARRAY[attnum] LIMIT 1))::text
			FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND (attname IN ('org_id', 'customer_id') OR attnotnull AND NOT atthasdef)`, table) {
			column := gjson.Parse(encoded)
			names, values = append(names, `"`+column.Get("name").Str+`"`), append(values, f.value(column))
		}
		k.Exec(t, fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(names, ", "),
			strings.Join(values, ", ")))
	}
	return kithtest.Query[string](t, k, "SELECT coalesce(to_jsonb("+table+".*) ->> 'id', '') FROM "+from)[0]
}

func (f filler) value(column gjson.Result) string {
	name, typ, refers := column.Get("name").Str, column.Get("type").Str, column.Get("refers").Str
	switch {
	case name == "org_id":
		return "'" + f.org.OrgID + "'"
	case name == "customer_id", refers == "customers":
		return "'" + f.customer + "'"
	case refers != "":
		return "'" + f.row(refers) + "'"
	case strings.HasSuffix(typ, "[]"), typ == "jsonb":
		return "'{}'"
	case column.Get("unique").Bool() && (typ == "integer" || typ == "bigint"):
		return "1 + random() * 1e9"
	case typ == "text":
		return cmp.Or(firstLiteral.FindString(column.Get("check").Str), "'"+kithtest.Unique()+"'")
	}
	return cmp.Or(map[string]string{
		"uuid":                     "gen_random_uuid()",
		"boolean":                  "false",
		"bytea":                    "uuid_send(gen_random_uuid())",
		"date":                     "now()",
		"timestamp with time zone": "now()",
		"bigint":                   "1 + floor(random() * 1e12)", // it may be part of a key
	}[typ], "1")
}

func TestAMergeLosesAndOrphansNothingInAnyTable(t *testing.T) {
	org := kithtest.NewOrg(t)
	k := org.Kith
	source, target := org.SignUp(), org.SignUp()
	field := org.Create("custom-fields", JSON{"label": "No", "type": "text", "unique": true})
	for _, c := range []*kithtest.Customer{source, target} {
		org.Update("customers", c.ID, entries(JSON{field: c.ID})).Is(200)
		org.Verify(c, c.Email) // or the merge would log them out
		org.Create("health-records", JSON{"medical_notes": c.ID}, c.Link())
		org.Create("reviews", JSON{"rating": 1}, c.Link())
		org.Create("guardianships", JSON{}, kithtest.To("guardian", "customers", person(org.Client)),
			kithtest.To("dependent", "customers", c.ID))
		k.Exec(t, "INSERT INTO duplicates VALUES ($1, gen_random_uuid(), $2, $3, 50, '{}', now(), now())", org.OrgID,
			c.ID, person(org.Client))
		org.Create("community-memberships", JSON{}, c.Link(),
			kithtest.To("community", "communities", org.Create("communities", JSON{"name": c.ID})))
	}
	var tables []string
	for _, table := range app.DataMap.Tables {
		if k.Count(t, "pg_attribute WHERE attrelid = $1::regclass AND attname = 'customer_id'", table.Name) > 0 &&
			table.Impersonal == "" {
			tables = append(tables, table.Name)
			if table.Name != "erasures" { // one at a time, and whoever has one is not merged
				filler{org, source.ID}.row(table.Name)
			}
			filler{org, target.ID}.row(table.Name)
		}
	}
	require.Greater(t, len(tables), 25)
	counts := func(customers ...string) map[string]int {
		all := map[string]int{}
		for _, table := range tables {
			all[table] = k.Count(t, table+" WHERE org_id = $1 AND customer_id = ANY ($2::uuid[])", org.OrgID, customers)
		}
		return all
	}
	before := counts(source.ID, target.ID)

	merge(org.Client, source.ID, target.ID).Is(200)

	// A customer has one of each of the first few; the others are the source's logins, and what is made from its
	// record.
	collapsing := strings.Fields("addresses health_records households household_members pictures sessions devices " +
		"data_exports unique_values customer_facts enrolments badge_awards challenge_completions last_logins " +
		"retention_notices")
	left, survived := counts(source.ID), counts(target.ID)
	for _, table := range tables {
		switch {
		case table == "events" ||
			table == "webhook_deliveries": // what has been told to other systems stays as it was told
			continue
		case table == "login_limits": // the survivor has only those of the login that it keeps, if that has any
		case slices.Contains(collapsing, table):
			assert.Positive(t, survived[table], table)
		default:
			assert.GreaterOrEqual(t, survived[table], before[table], "%s lost rows", table)
		}
		assert.Zero(t, left[table], "%s still names the source", table)
	}
	assert.Zero(t, k.Count(t, "customers WHERE id = $1", source.ID))
	assert.Zero(t, k.Count(t, "accounts WHERE email = $1", source.Email))
}
