package privacy_test

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/test/kithtest"
)

// textOf returns what a PDF says.
func textOf(pdf *kithtest.Response) string {
	var text []rune
	for _, part := range strings.Split(pdf.Is(http.StatusOK).Body, "stream\n")[1:] {
		page, err := zlib.NewReader(strings.NewReader(part))
		if err != nil {
			continue
		}
		content, _ := io.ReadAll(page)
		for _, b := range bytes.ReplaceAll(content, []byte{0}, nil) { // its text is UTF-16
			text = append(text, rune(b))
		}
	}
	return string(text)
}

func TestThePersonGetsAReceiptThatAnyoneCanCheck(t *testing.T) {
	org := kithtest.NewOrg(t)
	name := kithtest.Unique()
	jane, browser := org.SignUp(JSON{"last_name": name}), org.Anonymous()
	browser.OrgID = ""
	addChild(org, "Kim", jane.ID)
	id := jane.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(200).Text("data.erasure_id")
	link := regexp.MustCompile(`/receipts/[\w-]+`).FindString(org.AwaitMessage(jane.Email, "/receipts/"))
	browser.Get(link).Is(200).Says("Your data will be erased on")
	browser.Get(link + "/file").Is(404)
	browser.Get(link[:len(link)-4] + "AAAA").Is(404)

	act(org, "erasures", id, "hasten", nil)
	org.AwaitErasure(id).Has(JSON{"data.attributes.receipt_url": org.BaseURL + link})
	page := browser.Get(link).Is(200).Says("Your data was erased on").Says("Dependent 1")
	file := browser.Get(link + "/file").Is(200).Has(JSON{"receipt.erasure_id": id})
	for _, personal := range []string{name, jane.Email, "Kim"} {
		assert.NotContains(t, page.Body+file.Body, personal)
	}

	key := browser.Get("/.well-known/kith-receipt-key").Is(200).Has(JSON{"public_key": file.Text("public_key")})
	block, _ := pem.Decode([]byte(key.Text("pem")))
	public, err := x509.ParsePKIXPublicKey(block.Bytes)
	require.NoError(t, err)
	var signed struct {
		Receipt   []byte `json:"signed_receipt"`
		Signature []byte `json:"signature"`
	}
	require.NoError(t, json.Unmarshal([]byte(file.Body), &signed))
	assert.True(t, ed25519.Verify(public.(ed25519.PublicKey), signed.Receipt, signed.Signature))
}

func TestAChildsWaiverKeepsTheSignatureAndNothingElseOfAnErasedGuardian(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, john := org.SignUp(), org.SignUp()
	child := addChild(org, "Kim", jane.ID, john.ID)
	waiver := org.Create("terms", JSON{"kind": "waiver", "version": "1", "body": "At your own risk."})
	jane.With("User-Agent", "JanesPhone").
		Post("/api/v1/customers/terms", JSON{"terms_id": waiver, "signature": "J. Doe", "dependent_id": child}).Is(200)
	proof := func() *kithtest.Response { return org.Get("/api/v1/consents?filter[customer]=" + child).Says("J. Doe") }
	proof().Says("JanesPhone")
	assert.NotContains(t, john.Export().Says("J. Doe").Body, "JanesPhone")

	org.Erase(jane.ID).Has(JSON{
		"data.attributes.receipt.kept.0.kind": "waiver_signatures", "data.attributes.receipt.kept.0.count": 1,
	})
	assert.NotContains(t, proof().Body, "JanesPhone")
}

func TestAnExportHoldsTheDependentsWhoHaveNoOtherWayToTheirData(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, teenager := org.SignUp(), org.SignUp(JSON{"first_name": "Tess"})
	child := addChild(org, "Kim", jane.ID)
	org.Create("guardianships", nil,
		kithtest.To("guardian", "customers", jane.ID), kithtest.To("dependent", "customers", teenager.ID))
	org.Create("notes", JSON{"body": "Shy at first"}, of(child))
	org.Create("health-records", JSON{"medical_notes": "Asthma"}, of(child))
	addDocument(org, child, "certificate.txt", "Fit to swim")
	addDocument(org, jane.ID, "contract.txt", "Signed")
	jane.Export().Has(JSON{
		"dependents.#.profile.first_name": []string{"Kim"}, "dependents.0.notes.0.body": "Shy at first",
		"dependents.0.health.medical_notes": "Asthma", "dependents.0.files.0.base64": []byte("Fit to swim"),
	})

	org.Update("customers", jane.ID, JSON{"external_id": "jane"}).Is(200)
	request := func() string {
		return partner(org).Post("/v1/profiles/users/jane/export", JSON{"includeActivity": false}).
			Text("data.downloadUrl")
	}
	loyalty := org.Get(request()).Is(200).Has(JSON{
		"records.files.0.base64": []byte("Signed"), "records.dependents.0.profile.first_name": "Kim",
	})
	assert.False(t, loyalty.Get("records.dependents.0.activity").Exists())

	waiting := request()
	org.Erase(child)
	org.Get(waiting).Is(410)
}

func TestTheRecordOfProcessingFollowsTheSettingsAndTheDataMap(t *testing.T) {
	org := kithtest.NewOrg(t)
	const path = "/api/v1/record-of-processing"
	before := org.Get(path).Is(200).Says("Kept until they or staff ask").Says("Deleted after 12 months")
	assert.NotContains(t, before.Body, "Stripe")
	var listed []string
	for _, tables := range before.Get(`meta.sections.#.entries.#(label%"Tables*")#.text|@flatten`).Array() {
		listed = append(listed, strings.Split(tables.Str, ", ")...)
	}
	var personal []string
	for _, table := range app.DataMap.Tables {
		if table.Impersonal == "" {
			personal = append(personal, table.Name)
		}
	}
	assert.ElementsMatch(t, personal, listed)

	org.Update("retention-settings", org.OrgID, JSON{"dormant_months": 36, "health_months": 6}).Is(200)
	org.Update("billing-settings", org.OrgID, JSON{"archive_invoices": true, "stripe_secret_key": "sk_test_1"}).Is(200)
	org.Create("custom-fields", JSON{"label": "Shoe size 👟", "type": "text"})
	org.Create("webhooks", JSON{"url": "http://127.0.0.1:1/secret-path", "events": []string{"customer.merged"}})
	after := org.Get(path).Says("Erased after 36 months").Says("Deleted after 6 months").Says("for 10 years").
		Says("Stripe").Says("Shoe size").Says(`"Webhooks","text":"127.0.0.1"`)
	assert.NotContains(t, after.Body, "secret-path")
	assert.Contains(t, textOf(org.Get(path+"/pdf?language=de")), "nach 36 Monaten")
	org.Get(path + "?language=xx").Is(422)
}

func TestTheWholeExportOpensWhatStaffHaveTyped(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("segments", JSON{"name": "By hand"})
	org.Create("segments", JSON{
		"name": "Near", "definition": JSON{"field": "city", "op": "any_of", "value": []string{"Thun"}},
	})
	export := await(org, "exports", org.Create("exports", JSON{"type": "organisation"}), "completed")
	content := org.Get(export.Text("data.attributes.download_url")).Is(200).Body
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	require.NoError(t, err)
	segments, err := fs.ReadFile(archive, "records/segments.csv")
	require.NoError(t, err)
	assert.Contains(t, string(segments), "Thun")
}
