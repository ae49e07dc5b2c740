package transfer_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

var modes = []string{"skip", "fill", "overwrite"}

// consents returns the latest decisions of an organisation's customers, as "marketing=true".
func consents(org *kithtest.Org) []string {
	return kithtest.Query[string](org.T, org.Kith, `
		SELECT DISTINCT ON (customer_id, purpose) purpose || '=' || granted FROM consents WHERE org_id = $1
		ORDER BY customer_id, purpose, decided_at DESC, id DESC`, org.OrgID)
}

func TestAMatchingIDAloneIsAConflictToDecide(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Import(sample(t, "hard/01a-first-list.csv"), nil)
	second := sample(t, "hard/01b-second-list.csv")
	for _, mode := range modes {
		org.Import(second, JSON{"mode": mode}).Has(counts(0, 0, 0, 0, 1)).Has(JSON{"data.attributes.conflicts": 1})
	}
	assert.JSONEq(t, `[{"first_name": "Nora", "phone": ""}]`, stored(org, "first_name, phone"))
	org.Import(second, JSON{"verdicts": JSON{"2": "different"}}).Has(counts(1, 0, 0, 0, 0))
	assert.JSONEq(t, `[{"first_name": "Nora"}, {"first_name": "Piet"}]`, stored(org, "first_name"))
}

func TestARefusalInAListHolds(t *testing.T) {
	k := kithtest.NewOrg(t).Kith
	for _, name := range []string{"02a-status-column.csv", "02c-bounced.csv", "03a-yes-then-no.csv"} {
		org := k.NewOrg(t)
		org.Import(sample(t, "hard/"+name), nil)
		assert.Equal(t, 1, rows(org, "customers"), name)
		assert.NotContains(t, consents(org), "marketing=true", name)
	}
	for _, mode := range modes {
		org := k.NewOrg(t)
		org.Import(sample(t, "hard/03b-subscribed.csv"), nil)
		assert.Equal(t, []string{"marketing=true"}, consents(org))
		later := org.Import(sample(t, "hard/03c-unsubscribed-later.csv"), JSON{"mode": mode})
		assert.Equal(t, []string{"marketing=false"}, consents(org), mode)
		later.Undo()
		assert.Equal(t, []string{"marketing=false"}, consents(org), "an opt-out outlasts an undoing")
	}
}

func TestConsentKeepsItsChannelThroughAnExport(t *testing.T) {
	source := kithtest.NewOrg(t)
	target := source.Kith.NewOrg(t)
	source.Import(sample(t, "hard/04-sms-only.csv"), nil)
	target.Import(source.Export(JSON{"type": "customers", "format": "csv"}), nil)
	assert.Subset(t, consents(source), []string{"email=false", "sms=true"})
	assert.Equal(t, consents(source), consents(target))
}

func TestARowFindsWhomItsCustomerWasMergedInto(t *testing.T) {
	org, file := kithtest.NewOrg(t), sample(t, "hard/05-merged-away.csv")
	org.Import(file, nil)
	sam := org.Get("/api/v1/customers").Text("data.0.id")
	org.Import(list("email,marketing_consent", "old@example.com,no"), nil)
	survivor := org.Create("customers", JSON{"given_name": "Sam", "email": "new@example.com", "external_id": "S2"})
	org.Post("/api/v1/customers/"+sam+"/merge", JSON{"referenceId": survivor}).Is(200)
	for _, mode := range modes {
		org.Import(file, JSON{"mode": mode}).Has(JSON{"data.attributes.committed.created": 0})
		assert.Equal(t, []string{"marketing=false"}, consents(org), mode)
	}
}

func TestHardListsGiveTheirPeople(t *testing.T) {
	for name, want := range map[string]struct {
		columns, people string
		warns           bool
	}{
		"06a-family.csv": {"first_name n, email e", `[{"n": "Ruth", "e": "amsler@example.com"}, {"n": "Timo", "e": ""},
			{"n": "Edi", "e": "edi@example.com"}, {"n": "Mia", "e": "mia@example.com"}]`, true},
		"07-foreign-national.csv": {"phone p", `[{"p": ""}, {"p": ""}]`, true},
		"08-one-odd-cell.csv": {"phone || postal_code v", `[{"v": ""}, {"v": ""}, {"v": ""}, {"v": "+41795550133"},
			{"v": ""}, {"v": "79539"}, {"v": "+525555500142"}]`, true},
		"13a-two-email-columns.csv": {"email e", `[{"e": "ann@example.com"}, {"e": "bob@example.com"}]`, false},
		"13c-split-birthday.csv":    {"birth_date b", `[{"b": "1988-07-21"}]`, false},
		"13e-card.vcf":              {"first_name f, last_name l", `[{"f": "Ueli", "l": "Kunz"}]`, false},
	} {
		t.Run(name, func(t *testing.T) {
			org, file := kithtest.NewOrg(t), sample(t, "hard/"+name)
			i := org.Import(file, nil)
			assert.JSONEq(t, want.people, stored(org, want.columns))
			assert.Equal(t, want.warns, i.Report().Get("notes.#").Int() > 0, "%s", i.Report())
			org.Import(file, JSON{"mode": "overwrite"}).Has(unchanged)
		})
	}
}

func TestBothSpellingsOfADomainAreOneAddress(t *testing.T) {
	org, file := kithtest.NewOrg(t), sample(t, "hard/09-idn.csv")
	org.Import(file, JSON{"send_welcome": true}).Has(counts(1, 0, 0, 1, 0))
	org.AwaitMessage("lena@xn--bcher-kva.example", "http")
	org.Erase(org.Get("/api/v1/customers").Text("data.0.id"))
	assert.Equal(t, 1, rows(org, "erased_contacts"))
	org.Import(file, nil).Has(JSON{"data.attributes.committed.created": 0})
}

func TestImportedNamesAreFoundAsPeopleTypeThem(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Import(sample(t, "hard/11-search.csv"), nil)
	for text, email := range map[string]string{
		"欧阳秀英": "s1", "山田さくら": "s2", "김민준": "s3", "احمد": "s4", "eva baer": "s5", "bueh": "s6",
	} {
		org.Get("/api/v1/customers?filter[search]=" + url.QueryEscape(text)).Is(200).
			Has(JSON{"data.#.attributes.email": []string{email + "@example.com"}})
	}
}

func TestWhatAListLeavesOpenIsAsked(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.DryRun(sample(t, "hard/13d-no-key.csv"), nil).Says("The list needs a column with an email address")
	file := sample(t, "hard/15-cp1250.csv")
	org.DryRun(file, nil).Has(JSON{"data.attributes.problem.option": "encoding"})
	org.Import(file, JSON{"encoding": "windows-1250"})
	assert.JSONEq(t, `[{"first_name": "Řehoř", "last_name": "Dvořák"}]`, stored(org, "first_name, last_name"))
}

func TestRowsWithoutAnAddressAreDuplicatesByNameAndBirthDate(t *testing.T) {
	org := kithtest.NewOrg(t)
	file := list("first_name,last_name,birth_date,kind,email", "Kim,Ott,2020-01-02,dependent,",
		"Kim,Ott,2020-01-02,dependent,")
	org.Import(file, nil).Has(counts(1, 0, 0, 1, 0))
	org.Import(file, nil).Has(counts(0, 0, 1, 1, 0))
}
