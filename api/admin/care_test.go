package admin_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

const png = "\x89PNG\r\n\x1a\n"

// upload adds a document with a file, and returns its ID.
func upload(c kithtest.Client, customerID string, attributes JSON, content string, links ...kithtest.Link) string {
	c.T.Helper()
	created := c.TryCreate("documents", attributes, append(links, ofCustomer(customerID))...).Is(201)
	return c.With("Content-Type", "application/octet-stream").Put(created.Text("data.attributes.content_url"), content).
		Is(200).Text("data.id")
}

func TestNotesArePinnedAndAudited(t *testing.T) {
	org := kithtest.NewOrg(t)
	desk, jane := org.Staff(actor.FrontDesk), ofCustomer(person(org.Client))
	first := desk.Create("notes", JSON{"body": "one"}, jane)
	desk.Create("notes", JSON{"body": "two"}, jane)
	desk.TryCreate("notes", JSON{"body": " "}, jane).Is(422)
	desk.Update("notes", first, JSON{"pinned": true, "body": "first"}).Is(200)

	org.Get("/api/v1/notes").Has(JSON{
		"data.#.attributes.body": []string{"first", "two"}, "data.0.relationships.author.data.id": desk.ID,
	})
	org.Get("/api/v1/audit-entries?filter[action]=NOTE_UPDATED").Has(JSON{
		"data.0.attributes.before": JSON{"body": "one", "pinned": false}, "data.0.attributes.actor_id": desk.ID,
	})
}

func TestACustomersExportHoldsTheirFilesUpToALimit(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	upload(org.Client, person(org.Client), JSON{"filename": "other.txt"}, "someone else's")
	waiver := upload(org.Client, jane.ID, JSON{"filename": "waiver.txt"}, "signed")
	upload(org.Client, jane.ID, JSON{"filename": "scan.tif"}, strings.Repeat("a", 10<<20))
	upload(org.Client, jane.ID, JSON{"filename": "film.mov"}, strings.Repeat("b", 21<<20))

	exported := jane.Export().Has(JSON{"files.#": 3, "files.0": JSON{"id": waiver, "base64": []byte("signed")}})
	assert.Len(t, exported.Text("files.1.base64"), base64.StdEncoding.EncodedLen(10<<20))
	assert.Contains(t, exported.Text("files.2.missing"), "too large")
}

func TestAnImageFieldIsSetByUploading(t *testing.T) {
	org := kithtest.NewOrg(t)
	id, field := person(org.Client), org.Create("custom-fields", JSON{"label": "Photo", "type": "image"})
	forField, entry := kithtest.To("field", "custom-fields", field), "data.attributes.custom_entry_map."+field
	org.Update("customers", id, entries(JSON{field: "x.png"})).Is(422).Says("uploading")
	pending := org.TryCreate("documents", JSON{"filename": "a.png"}, ofCustomer(id), forField).
		Text("data.attributes.content_url")
	org.Put(pending, "<script>").Is(422).Says("PNG")
	org.Get(pending).Is(404)

	old := upload(org.Client, id, JSON{"filename": "old.png"}, png+"old", forField)
	current := upload(org.Client, id, JSON{"filename": "Zoë.png"}, png+"new", forField)
	org.Kith.AwaitWorkflow(t, "RemoveDocument-"+old)
	assert.Len(t, org.Kith.Objects(t, "documents/"+org.OrgID), 1)
	org.Update("customers", id, entries(JSON{})).Has(JSON{
		entry + ".value.document_id": current, entry + ".formatted_value": "Zoë.png",
	})

	content := "/api/v1/documents/" + current + "/content"
	file := org.Get(content).Is(200)
	assert.Equal(t, png+"new", file.Body)
	assert.Equal(t, []string{"image/png", "attachment; filename*=utf-8''Zo%C3%AB.png"}, []string{
		file.Header.Get("Content-Type"), file.Header.Get("Content-Disposition"),
	})
	org.Put(content, png+"new").Is(200)
	org.Put(content, png+"other").Is(409)
	org.Delete("/api/v1/documents/"+current, nil).Is(204)
	org.Get("/api/v1/customers/" + id).Has(JSON{"data.attributes.custom_entry_map": JSON{}})
}

func TestHealthDataIsPurgedTwelveMonthsAfterTheLastVisit(t *testing.T) {
	t.Parallel()
	const day = 24 * time.Hour
	k := kithtest.Start(t)
	org := k.NewOrg(t)
	gone, coming := person(org.Client), person(org.Client)
	for _, id := range []string{gone, coming} {
		org.Create("health-records", JSON{"injury_flag": true, "medical_notes": "knee"}, ofCustomer(id))
		upload(org.Client, id, JSON{"filename": "scan.pdf", "kind": "medical"}, "x-ray")
	}
	expiring := upload(org.Client, gone, JSON{"filename": "pass.pdf", "expires_at": k.Clock.Now().Add(day)}, "pass")
	org.Create("documents", JSON{"filename": "never-uploaded.pdf"}, ofCustomer(gone))
	org.Create("bookings", JSON{"starts_at": k.Clock.Now().Add(100 * day)}, ofCustomer(coming))

	k.Clock.Advance(360 * day)
	org.Get("/api/v1/documents/" + expiring + "/content").Is(410)
	k.RunSchedule(t, workflows.RetentionName)
	org.Get("/api/v1/health-records").Has(JSON{"data.#.attributes.medical_notes": []string{"knee", "knee"}})
	org.Get("/api/v1/documents").Has(JSON{"data.#.attributes.status": []string{"stored", "stored", "expired"}})

	k.Clock.Advance(10 * day)
	k.RunSchedule(t, workflows.RetentionName)
	org.Get("/api/v1/health-records").Has(JSON{"data.#.relationships.customer.data.id": []string{coming}})
	org.Get("/api/v1/documents?filter[kind]=medical").Has(JSON{
		"data.#.relationships.customer.data.id": []string{coming},
	})
	assert.Len(t, k.Objects(t, "documents/"), 1)
	assert.NotRegexp(t, "knee|scan.pdf", org.Get("/api/v1/audit-entries").Says("HEALTH_RECORD_PURGED").Body)
}

func TestANewVersionOfTheTermsAsksForConsentAgain(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("terms", JSON{"kind": "terms", "version": "1", "body": "Be kind."})
	org.Anonymous().Get("/api/v1/auth/terms").Is(200).Has(JSON{"#.version": []string{"1"}})
	jane := org.SignUp()
	const own = "/api/v1/customers/terms"
	org.Create("terms", JSON{"kind": "terms", "version": "1.1", "body": "Be kind!", "requires_consent": false})
	jane.Get(own).Is(200).Has(JSON{"outstanding": []string{}})

	second := org.Create("terms", JSON{"kind": "terms", "version": "2", "body": "Be kinder."})
	waiver := org.TryCreate("terms", JSON{"kind": "waiver", "version": "1", "body": "At your own risk."}).Is(201)
	waiverID := waiver.Text("data.id")
	org.Get("/api/v1/customers/" + jane.ID + "/outstanding-terms").Has(JSON{"data.#.id": []string{waiverID, second}})
	jane.Post(own, JSON{"terms_id": second}).Is(200).Has(JSON{"outstanding.#.id": []string{waiverID}})
	jane.Post(own, JSON{"terms_id": waiverID}).Is(400).Says("signature")
	walkIn := person(org.Client)
	jane.Post(own, JSON{"terms_id": waiverID, "signature": "Jane Doe", "dependent_id": walkIn}).Is(404)
	jane.Post(own, JSON{"terms_id": waiverID, "signature": "Jane Doe"}).Is(200).Has(JSON{"outstanding": []string{}})
	org.Get("/api/v1/customers?filter[outstanding_terms]=true").Has(JSON{"data.#.id": []string{walkIn}})
	org.Get("/api/v1/customers/" + jane.ID + "/consents").Has(JSON{
		"data.#.attributes.version":                       []string{"1", "2", "1"},
		"data.2.attributes.proof.[signature,text_sha256]": []string{"Jane Doe", waiver.Text("data.attributes.sha256")},
	})

	signed := upload(org.Client, walkIn, JSON{"filename": "waiver.pdf", "kind": "waiver"}, "signed")
	org.TryCreate("consents", JSON{"terms_id": waiverID, "document_id": signed}, jane.Link()).Is(422)
	org.TryCreate("consents", JSON{"terms_id": waiverID, "document_id": signed}, ofCustomer(walkIn)).Is(201).
		Has(JSON{"data.attributes.proof.document_sha256": fmt.Sprintf("%x", sha256.Sum256([]byte("signed")))})
}

func TestReviews(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, yin := ofCustomer(person(org.Client)), org.Create("services", JSON{"name": "Yin"})
	visit := kithtest.To("booking", "bookings", org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z"}, jane,
		kithtest.To("service", "services", yin)))
	org.TryCreate("reviews", JSON{"rating": 6}, jane).Is(422)
	org.TryCreate("reviews", JSON{"rating": 5}, ofCustomer(person(org.Client)), visit).Is(422)
	org.TryCreate("reviews", JSON{"rating": 5, "nps": 0}, jane, visit).Is(201).Has(JSON{
		"data.relationships.service.data.id": yin, "data.attributes.nps": 0,
	})
	org.TryCreate("reviews", JSON{"rating": 4}, jane, visit).Is(409)
}
