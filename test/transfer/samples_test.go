package transfer_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
)

func sample(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return content
}

func counts(created, updated, skipped, duplicates, failed int) JSON {
	return JSON{
		"data.attributes.planned": JSON{
			"created":    created,
			"updated":    updated,
			"skipped":    skipped,
			"duplicates": duplicates,
			"errors":     failed,
		},
	}
}

// stored returns some columns of an organisation's customers as JSON, in the order of their creation.
func stored(org *kithtest.Org, columns string) string {
	org.T.Helper()
	return kithtest.Query[string](org.T, org.Kith,
		"SELECT coalesce(json_agg(c), '[]')::text "+
			"FROM (SELECT "+columns+" FROM customers WHERE org_id = $1 ORDER BY id) c", org.OrgID)[0]
}

const sampleColumns = "first_name, last_name, email, phone, birth_date, postal_code, city"

func TestEverySampleGivesTheSameCustomers(t *testing.T) {
	for _, name := range []string{
		"clean.csv", "bom-quoted.csv", "german-excel.csv", "titled-us-dates.csv", "utf16-tabs.txt", "workbook.xlsx",
		"workbook-1904.xlsx",
	} {
		t.Run(name, func(t *testing.T) {
			org := kithtest.NewOrg(t)
			org.Import(sample(t, name), nil).
				Has(counts(5, 0, 0, 0, 0)).
				Has(JSON{"data.attributes.unmapped_columns": []string{}})
			assert.JSONEq(t, string(sample(t, "expected.json")), stored(org, sampleColumns))

			before := stored(org, "*")
			org.Import(sample(t, name), JSON{"mode": "overwrite"}).Has(counts(0, 0, 5, 0, 0))
			assert.Equal(t, before, stored(org, "*"), "importing twice changes nothing")
		})
	}
}

func TestAmbiguousDatesWaitForAChoice(t *testing.T) {
	org := kithtest.NewOrg(t)
	i := org.DryRun(sample(t, "ambiguous-dates.csv"), nil)
	i.Has(JSON{"data.attributes.status": "needs_input", "data.attributes.problem.option": "date_order"}).
		Says(`column \"birth_date\"`)
	org.Post(i.Path+"/commit", nil).Is(409)

	org.Update("imports", i.ID, JSON{"date_order": "day_first"}).Is(200)
	i.Await().Has(JSON{"data.attributes.preview.#.birth_date": []string{"1990-04-03", "1995-01-11"}})
	org.Update("imports", i.ID, JSON{"date_order": "month_first"}).Is(200)
	i.Await().Commit()
	assert.JSONEq(t, `[{"birth_date": "1990-03-04"}, {"birth_date": "1995-11-01"}]`, stored(org, "birth_date"))
}

func TestProblemsAreReportedByLineAndCanBeSentAgain(t *testing.T) {
	org := kithtest.NewOrg(t)
	i := org.DryRun(sample(t, "problems.csv"), nil)
	i.Has(counts(2, 0, 0, 2, 3))
	assert.Equal(t, "[]", stored(org, "id"), "a dry run changes nothing")
	predicted := i.Report().Has(JSON{
		"notes.#.line":       []int{3, 4, 5, 6, 7},
		"notes.#.outcome":    []string{"duplicate", "duplicate", "error", "error", "error"},
		"notes.#.matched_by": []string{"email", "phone"}, "notes.#.other_line": []int{2, 2},
		"notes.#.column": []string{"phone", "birth_date", "email"},
	}).Says("rounded").Says("not a date that exists").Says("neither an email address nor a phone number")
	org.Get(i.Path + "/report?outcome=error&after=5&limit=1").Has(JSON{"notes.#.line": []int{6}, "next": 6})

	assert.Equal(t, predicted.Body, i.Commit().Report().Body)
	assert.JSONEq(t, `[{"first_name": "Zoë"}, {"first_name": "=1+1"}]`, stored(org, "first_name"))

	failed := org.Get(i.Path + "/failed-rows").Is(200).Body
	corrected := strings.NewReplacer(
		"6.28123E+12", "+6281234567890", "1990-02-30", "1990-02-28", "Frei", "Frei,tom@example.com",
	).Replace(failed)
	org.Import([]byte(corrected), nil).
		Has(counts(3, 0, 0, 0, 0)).
		Has(JSON{"data.attributes.unmapped_columns": []string{"import_error"}})
	org.DryRun([]byte(org.Get(i.Path+"/failed-rows?format=xlsx").Is(200).Body), nil).Has(counts(0, 0, 0, 0, 3))
}

func TestWhatIsNoListIsNamed(t *testing.T) {
	org := kithtest.NewOrg(t)
	for content, cause := range map[string]string{
		"%PDF-1.7\n":                       "PDF",
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "old Excel file",
		"<html><table><tr><td>email":       "web page",
		"PK\x03\x04 and nothing else":      "damaged",
		"":                                 "empty",
		"email,name\n":                     "no customers",
		"\n,,\n":                           "empty",
		"email\n\"a@example.com\nb\n":      "Line 2 opens a quotation mark",
	} {
		org.DryRun([]byte(content), nil).Has(JSON{"data.attributes.status": "failed"}).Says(cause)
	}
	for field, value := range (JSON{
		"mode":          "merge",
		"encoding":      "morse",
		"separator":     "ab",
		"mapping":       JSON{"A": "shoe_size"},
		"saved_mapping": "none",
	}) {
		org.TryCreate("imports", JSON{field: value}).
			Is(422).
			Has(JSON{"errors.0.source.pointer": "/data/attributes/" + field})
	}
}

func TestTheCommandLine(t *testing.T) {
	org := kithtest.NewOrg(t)
	run := func(name string, flags ...string) (int, string) {
		path, err := filepath.Abs(filepath.Join("testdata", name))
		require.NoError(t, err)
		p := kithtest.Run(
			t,
			[]string{"KITH_URL=" + org.BaseURL, "KITH_API_KEY=" + org.Token, "KITH_ORG=" + org.OrgID},
			append([]string{"import", path}, flags...)...)
		return p.Wait(), p.Output.String()
	}

	code, output := run("problems.csv", "--dry-run", "--json")
	assert.Zero(t, code)
	assert.Equal(t, `[2,2,3,5]`, gjson.Get(output, "[created,duplicates,errors,notes.#]").Raw, output)
	assert.Equal(t, "[]", stored(org, "id"))
	org.Get("/api/v1/imports").Has(JSON{"data.0.attributes.status": "cancelled"})

	code, output = run("ambiguous-dates.csv")
	assert.Equal(t, 1, code)
	assert.Contains(t, output, `"birth_date"`)
	assert.Contains(t, output, "--date-order")

	failed := filepath.Join(t.TempDir(), "failed.csv")
	code, output = run("problems.csv", "--failed-rows", failed, "--map", "last_name=", "--save-mapping", "Old system")
	assert.Zero(t, code)
	assert.Contains(t, output, "2 created, 0 updated, 0 skipped, 2 duplicates, 3 errors")
	assert.Contains(t, output, "Not imported: last_name")
	assert.FileExists(t, failed)

	code, output = run("clean.csv", "--mapping", "Old system", "--dry-run")
	assert.Zero(t, code)
	assert.Contains(t, output, "Not imported: last_name")
}
