package admin_test

import (
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

func merge(c kithtest.Client, source, target string) *kithtest.Response {
	c.T.Helper()
	// A busy machine may need longer than one request waits, and the key makes the repeat the same merge.
	var response *kithtest.Response
	keyed := c.With("Idempotency-Key", kithtest.Unique())
	kithtest.Eventually(c.T, "the merge", func() bool {
		response = keyed.Post("/api/v1/customers/"+source+"/merge", JSON{"referenceId": target})
		return response.Status != http.StatusAccepted
	})
	return response
}

func TestAMergeFillsGapsHonoursChoicesAndEqualsItsPreview(t *testing.T) {
	org := kithtest.NewOrg(t)
	visits := org.Create("custom-fields", JSON{"label": "Visits", "type": "number"})
	member := org.Create("custom-fields", JSON{"label": "No", "type": "text", "unique": true})
	source := org.SignUp(JSON{"first_name": "Janie"})
	org.Update("customers", source.ID, JSON{"birth_date": "1990-06-15", "company": "Old", "tags": []string{"a", "B"}}).
		Is(200)
	org.Update("customers", source.ID, entries(JSON{visits: 7, member: "M-1"})).Is(200)
	org.Create("wallet-transactions", JSON{"amount": 500, "reason": "goodwill"}, source.Link())
	target := person(org.Client, JSON{"given_name": "Jane", "company": "New", "tags": []string{"b", "c"}},
		entries(JSON{visits: 0}))

	manager, path := org.Staff(actor.Manager), "/api/v1/customers/"+source.ID
	request := JSON{"referenceId": target, "choices": JSON{"given_name": "source"}}
	manager.Post(path+"/merge", JSON{"referenceId": target, "choices": JSON{"shoe_size": "source"}}).Is(422)
	preview := manager.Post(path+"/merge-preview", request).Is(200).Has(JSON{
		"data.attributes.[given_name,family_name,company,birth_date,mobile]": []string{
			"Janie", "Doe", "New", "1990-06-15", source.Phone,
		},
		"data.attributes.tags": []string{"b", "c", "a"},
		"data.attributes.custom_entry_map." + visits +
			".value": 0,
		"data.attributes.custom_entry_map." + member + ".value": "M-1",
		"meta.conflicts.#.field":                                []string{"given_name", "email", "company", visits},
		"meta.conflicts.0.chosen":                               "source",
		"meta.counts.wallet_transactions":                       1,
	})
	org.Get(path).Is(200)
	source.Get("/api/v1/customers/profile").Is(200)

	id := manager.Post(path+"/merge", request).Text("meta.merge_id")
	org.Kith.AwaitWorkflow(t, "Merge-"+id)
	attributes := func(r *kithtest.Response) any {
		all := r.Get("data.attributes").Value().(JSON)
		delete(all, "updated_at")
		return all
	}
	assert.Equal(t, attributes(preview), attributes(org.Get("/api/v1/customers/"+target)))
	org.Get("/api/v1/merges/" + id).Has(JSON{
		"data.attributes.counts": preview.Get("meta.counts").Value(), "data.attributes.actor_id": manager.ID,
	})
	org.Get("/api/v1/customers/" + target + "/wallet").Has(JSON{"data.attributes.balance": 500})
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_MERGED").Has(JSON{
		"data.0.attributes.actor_id":                      manager.ID,
		"data.0.attributes.details.[source_id,target_id]": []string{source.ID, target},
		"data.0.attributes.before.company":                "Old",
	})
	assert.Equal(t, 1, org.Kith.Count(t,
		"events WHERE type = 'customer.merged' AND entity_id = $1 AND customer_id = $2", source.ID, target))
	source.Get("/api/v1/customers/profile").Is(401)
	org.LogIn(source.Email).Is(401) // the survivor has the other address
	org.Get("/api/v1/customers/" + target + "/login").Has(JSON{"status": "held"})

	last := person(org.Client)
	merge(org.Client, target, last).Is(200).Has(JSON{"data.id": last})
	org.Get(path).Is(404).Has(JSON{"errors.0.meta.merged_into": last})
}

func TestTheLatestConsentWinsInEitherDirection(t *testing.T) {
	org := kithtest.NewOrg(t)
	for direction := range 2 {
		pair := []string{person(org.Client), person(org.Client)}
		org.Create("consents", JSON{
			"purpose": "marketing", "granted": false, "decided_at": "2025-03-01T10:00:00Z", "note": "March",
		}, ofCustomer(pair[0]))
		org.Create("consents", JSON{
			"purpose": "marketing", "granted": true, "decided_at": "2025-01-01T10:00:00Z", "note": "January",
		}, ofCustomer(pair[1]))
		survivor := merge(org.Client, pair[direction], pair[1-direction]).Is(200).Text("data.id")
		org.Get("/api/v1/customers?filter[marketing_consent]=true").Has(JSON{"data": []string{}})
		org.Get("/api/v1/customers/" + survivor + "/consents").Has(JSON{
			"data.#.attributes.proof.note": []string{"March", "January"},
		})
	}
}

func TestOppositeMergesLeaveOneCustomer(t *testing.T) {
	org := kithtest.NewOrg(t)
	for round := 1; round <= 3; round++ {
		pair := []string{person(org.Client), person(org.Client)}
		for _, id := range pair {
			org.Create("notes", JSON{"body": id}, ofCustomer(id))
		}
		statuses := kithtest.AtOnce(2, func(i int) *kithtest.Response { return merge(org.Client, pair[i], pair[1-i]) })
		assert.Equal(t, map[int]int{200: 1, 422: 1}, statuses)
		org.Get("/api/v1/customers?include=notes").Has(JSON{"data.#": round, "included.#": 2 * round})
	}
}

func TestMergesThatAreRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	id, leaving := person(org.Client), person(org.Client)
	org.Create("erasures", JSON{}, ofCustomer(leaving))
	merge(org.Client, id, id).Is(422).Says("itself")
	for _, reference := range []string{person(org.Kith.NewOrg(t).Client), leaving, uuid.NewString(), "nonsense"} {
		merge(org.Client, id, reference).Is(422).Says("merge reference not found")
	}
	merge(org.Client, leaving, id).Is(404)
	org.Get("/api/v1/customers").Has(JSON{"data.#.id": []string{id}})
}

func TestAQueuedMessageAndAHouseholdFollowTheSurvivor(t *testing.T) {
	org := kithtest.NewOrg(t)
	email := kithtest.Email()
	source, target, child := person(org.Client), person(org.Client, JSON{"email": email}), person(org.Client)
	org.Post("/api/v1/households", withMany(kithtest.Document("households", JSON{},
		kithtest.To("head", "customers", source)), "members", many("customers", child))).Is(201)
	home := org.Create("households", JSON{}, kithtest.To("head", "customers", target))
	batch := postgres.NewID()
	org.Tx(func(tx *postgres.Tx) error {
		c, err := customer.Get(tx, uuid.MustParse(source))
		require.NoError(t, err)
		err = message.AddToBatch(tx, batch, []customer.Customer{*c}, message.Composition{
			Channel: message.Email, Class: message.Transactional, Subject: "Hi", Text: "Still here",
		})
		return fault.First(err, tx.Exec("UPDATE messages SET not_before = now() + interval '1 hour'").
			Error, message.StartBatch(tx, batch))
	})

	merge(org.Client, source, target).Is(200)
	org.Tx(func(tx *postgres.Tx) error {
		return fault.First(tx.Exec("UPDATE messages SET not_before = created_at").
			Error, message.BatchWorkflow.Signal(tx, batch))
	})
	org.AwaitMessage(email, "Still here")
	org.Get("/api/v1/households?include=members").Has(JSON{
		"data.#.id": []string{home}, "included.#.id": []string{target, child},
	})
}

func TestErasingTheSurvivorErasesWhatTheSourceLeft(t *testing.T) {
	org := kithtest.NewOrg(t)
	field := org.Create("custom-fields", JSON{"label": "No", "type": "text", "unique": true})
	var markers, ids []string
	marker := func() string {
		markers = append(markers, kithtest.Unique())
		return markers[len(markers)-1]
	}
	for range 2 {
		id := person(org.Client, JSON{
			"email": marker() + "@example.com", "company": marker(), "tags": []string{marker()}, "invite": true,
		}, entries(JSON{field: marker()}))
		ids = append(ids, id)
		org.Create("notes", JSON{"body": marker()}, ofCustomer(id))
		org.Create("health-records", JSON{"medical_notes": marker()}, ofCustomer(id))
		org.Create("reviews", JSON{"rating": 5, "comment": marker()}, ofCustomer(id))
		org.Create("addresses", JSON{"street_address": marker(), "city": "Bern"}, ofCustomer(id))
		org.Create("consents", JSON{"purpose": "waiver", "granted": true, "signature": marker()}, ofCustomer(id))
		org.Create("model-identifiers", JSON{"code": marker()}, kithtest.To("identifiable", "customers", id))
		org.Create("households", JSON{"name": marker()}, kithtest.To("head", "customers", id))
		upload(org.Client, id, JSON{"filename": marker()}, marker())
	}
	list := export(org.Client, JSON{"type": "customers", "filters": JSON{"search": markers[0]}})
	merge(org.Client, ids[0], ids[1]).Is(200)
	assert.Equal(t, markers[12], org.Get(org.Get("/api/v1/documents").Text("data.0.attributes.content_url")).Is(200).
		Body)
	org.Get("/api/v1/health-records").Has(JSON{
		"data.#.attributes.medical_notes": []string{markers[18] + "\n\n" + markers[5]},
	})
	org.Anonymous().Get(org.Post("/api/v1/customers/"+ids[1]+"/data-export", nil).Is(200).Text("meta.download_url")).
		Says(markers[4]).Says(markers[5])

	org.Erase(ids[1])
	org.Anonymous().Get(list.Text("data.attributes.download_url")).Is(410)
	org.Kith.AwaitWorkflow(t, "ExportList-"+list.Text("data.id"))
	org.Kith.AssertNoTrace(t, markers...)
	assert.Empty(t, org.Kith.Objects(t, "documents/"+org.OrgID))
	org.Tx(func(tx *postgres.Tx) error {
		suppressed, err := erasure.Suppresses(tx, markers[0]+"@example.com")
		assert.True(t, suppressed)
		return err
	})
}

func TestDuplicatesAreSuggestedWithReasonsUntilDismissed(t *testing.T) {
	org := kithtest.NewOrg(t)
	born := func(given, family, day string) string {
		return person(org.Client, JSON{"given_name": given, "family_name": family, "birth_date": day})
	}
	zoe, typo := born("Zoë", "Müller", "1990-06-15"), born("Muler", "Zoe", "1990-06-15")
	born("Zoë", "Müller", "1960-01-01")
	born("Max", "Mulder", "1990-06-15")
	person(org.Client, JSON{"email": "j.doe@gmail.com"})
	person(org.Client, JSON{"email": "jdoe+yoga@googlemail.com"})
	person(org.Client, JSON{"mobile": "079 123 45 67"})
	person(org.Client, JSON{"phone": "+41791234567"})

	const path = "/api/v1/duplicates"
	pair := org.Get(path).Is(200).Has(JSON{
		"data.#.attributes.reasons": [][]string{
			{"similar_name", "birth_date"}, {"email"}, {"phone"},
		},
		"data.#.attributes.score":                               []int{74, 60, 40},
		"data.0.relationships.[customer.data.id,other.data.id]": []string{zoe, typo},
	}).Text("data.0.id")
	org.Post(path+"/"+pair+"/dismiss", nil).Is(200).Has(JSON{"data.type": "dismissed-duplicates"})
	org.Get(path + "?filter[customer]=" + typo).Has(JSON{"data": []string{}})

	survivor := person(org.Client)
	merge(org.Client, typo, survivor).Is(200)
	org.Get(path + "?filter[customer]=" + zoe).Has(JSON{"data": []string{}})
	org.Delete("/api/v1/dismissed-duplicates/"+org.Get("/api/v1/dismissed-duplicates").Text("data.0.id"), nil).Is(204)
	org.Get(path + "?filter[customer]=" + survivor).Has(JSON{"data.#": 1})
}

func TestScansForDuplicatesRunInTheBackground(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	org := k.NewOrg(t)
	person(org.Client, JSON{"email": "a@example.com"})
	person(org.Client, JSON{"email": "a+1@example.com"})
	org.Post("/api/v1/duplicates/scan", nil).Is(202)
	kithtest.Eventually(t, "the scan", func() bool {
		return len(k.Workflows(t, "WorkflowType = 'FindDuplicates'")) > 0
	})
	k.AwaitWorkflow(t, k.Workflows(t, "WorkflowType = 'FindDuplicates'")[0].GetExecution().GetWorkflowId())
	assert.Equal(t, 1, k.Count(t, "duplicates"))

	person(org.Client, JSON{"email": "a+2@example.com"})
	k.RunSchedule(t, workflows.DuplicatesName)
	assert.Equal(t, 3, k.Count(t, "duplicates"))
}
