package privacy_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/test/kithtest"
)

const columnsFile = "testdata/columns.txt"

// The kinds of column. The file explains them.
const (
	marked   = "marked"
	personal = "personal"
	sealed   = "sealed"
	plain    = "plain"
	unfilled = "unfilled"
)

// knownColumns returns the kind of each column, by table.column.
func knownColumns(t *testing.T) map[string]string {
	content, err := os.ReadFile(columnsFile)
	require.NoError(t, err)
	kinds := map[string]string{}
	for line := range strings.Lines(string(content)) {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		require.Greater(t, len(words), 2, line)
		require.Contains(t, []string{marked, personal, sealed, plain, unfilled}, words[1], line)
		for _, column := range words[2:] {
			kinds[words[0]+"."+column] = words[1]
		}
	}
	return kinds
}

// textColumns selects the columns whose type can hold text, which is any but those listed.
const textColumns = `
	SELECT relname || '.' || attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
	WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p', 'm') AND attnum > 0 AND NOT attisdropped
		AND relname NOT IN ('goose_db_version', 'installation', 'schema_definitions') -- filled before any request
		AND atttypid <> ALL ('{uuid, uuid[], bool, int2, int4, int4[], int8, float8, numeric, date, timestamptz,
			interval, xid8}'::regtype[])`

func TestTheMarkerTestKnowsEveryColumn(t *testing.T) {
	t.Parallel()
	k, kinds := kithtest.Shared(t), knownColumns(t)
	analysed := kithtest.Query[string](t, k, textColumns+" AND attstattarget IS DISTINCT FROM 0")
	for _, column := range kithtest.Query[string](t, k, textColumns) {
		assert.NotEmpty(t, kinds[column], "say in test/privacy/%s what %s holds", columnsFile, column)
		if kinds[column] == marked || kinds[column] == personal {
			assert.False(t, slices.Contains(analysed, column), "%s needs keep_out_of_statistics in a migration", column)
		}
		delete(kinds, column)
	}
	assert.Empty(t, kinds, "%s names columns that do not exist", columnsFile)
	assert.Empty(t, kithtest.Query[string](t, k, `
		SELECT DISTINCT indexrelid::regclass::text FROM pg_index
		JOIN pg_attribute part ON part.attrelid = indexrelid AND indkey[part.attnum - 1] = 0
		JOIN pg_depend d ON d.objid = indexrelid AND d.refobjid = indrelid
		JOIN pg_attribute source ON (source.attrelid, source.attnum) = (indrelid, d.refobjsubid)
		WHERE source.attstattarget = 0 AND part.attstattarget IS DISTINCT FROM 0`),
		"an index has statistics of an expression over a column that is kept out of them")
}

// watchWrites copies every row that is written from now on to a schema of the test's. So a column counts as filled even
// if it holds its value only while some work is under way.
func watchWrites(t *testing.T, k *kithtest.Kith) {
	k.Exec(t, `CREATE SCHEMA watch; CREATE UNLOGGED TABLE watch.writes (name text, content jsonb);
		CREATE FUNCTION watch.copy() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
			INSERT INTO watch.writes VALUES (TG_TABLE_NAME, to_jsonb(NEW));
			RETURN NULL;
		END $$;
		DO $$ DECLARE name text; BEGIN
			FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' LOOP
				EXECUTE format('CREATE TRIGGER watch AFTER INSERT OR UPDATE ON %I
					FOR EACH ROW EXECUTE FUNCTION watch.copy()', name);
			END LOOP;
		END $$`)
}

// assertColumnsHeld compares what each column has held with what the file says of it.
func assertColumnsHeld(t *testing.T, k *kithtest.Kith, markers []string) {
	held := map[string]string{}
	for _, line := range kithtest.Query[string](t, k, `
		SELECT name || '.' || key || ' ' || lower(string_agg(DISTINCT value, ' '))
		FROM watch.writes, jsonb_each_text(content) WHERE value NOT IN ('', '[]', '{}', 'null', '\x') GROUP BY name, key`) {
		column, values, _ := strings.Cut(line, " ")
		held[column] = values
	}
	for column, kind := range knownColumns(t) {
		values, filled := held[column]
		hasMarker := slices.ContainsFunc(markers, func(marker string) bool { return contains(values, marker) })
		assert.True(t, filled || kind == unfilled, "the story never fills %s", column)
		if kind == marked {
			assert.True(t, hasMarker, "the story puts no marker into %s", column)
		} else {
			assert.False(t, hasMarker, "%s has held a marker in the clear, and is listed as %s", column, kind)
		}
	}
}

func contains(lowerCase, marker string) bool {
	return strings.Contains(lowerCase, strings.ToLower(marker)) ||
		strings.Contains(lowerCase, hex.EncodeToString([]byte(marker)))
}

// stillSealed returns, by column, all that the organisation's remaining keys can open.
func stillSealed(org *kithtest.Org) map[string]string {
	opened := map[string]string{}
	for column, kind := range knownColumns(org.T.(*testing.T)) {
		if kind != sealed {
			continue
		}
		table, name, _ := strings.Cut(column, ".")
		stored := kithtest.Query[string](org.T, org.Kith,
			fmt.Sprintf("SELECT to_jsonb(%[2]s)::text FROM %[1]s WHERE %[2]s IS NOT NULL", table, name))
		org.Tx(func(tx *postgres.Tx) error {
			for _, value := range stored {
				opened[column] += strings.ToLower(string(open(tx, gjson.Parse(value))))
			}
			return nil
		})
	}
	return opened
}

// open returns nothing for a value whose key is gone, or is one of the master key's purposes.
func open(tx *postgres.Tx, value gjson.Result) (content []byte) {
	if value.IsObject() {
		ciphertext, _ := base64.StdEncoding.DecodeString(value.Get("sealed").Str)
		content, _ = tx.Keys.TextKey().Open(ciphertext, nil)
		return content
	}
	ciphertext, _ := hex.DecodeString(strings.TrimPrefix(value.Str, `\x`))
	content, _ = vault.OpenBytes(tx, ciphertext)
	return content
}
