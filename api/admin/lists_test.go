package admin_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// await reads a resource until it has a status.
func await(c kithtest.Client, typ, id, status string) (response *kithtest.Response) {
	c.T.Helper()
	kithtest.Eventually(c.T, typ+" to be "+status, func() bool {
		response = c.Get("/api/v1/" + typ + "/" + id).Is(200)
		require.NotEqual(c.T, "failed", response.Text("data.attributes.status"))
		return response.Text("data.attributes.status") == status
	})
	return response
}

func export(c kithtest.Client, attributes JSON) *kithtest.Response {
	c.T.Helper()
	return await(c, "exports", c.Create("exports", attributes), "completed")
}

func download(c kithtest.Client, attributes JSON) string {
	c.T.Helper()
	return c.As("").Get(export(c, attributes).Text("data.attributes.download_url")).Is(200).Body
}

func TestAnExportKeepsTextAndNumbersApartAndImportsBackUnchanged(t *testing.T) {
	org := kithtest.NewOrg(t)
	field := org.Create("custom-fields", JSON{
		"label": "Styles", "type": "multiselect", "options": []string{"Yin", "Hatha"},
	})
	id := person(org.Client, entries(JSON{field: []string{"Yin", "Hatha"}}), JSON{
		"given_name":  "=1+1",
		"family_name": "Müller",
		"mobile":      "+41791234567",
		"phone":       "+41441234567",
		"locale":      "de-CH",
		"birth_date":  "1990-06-05",
		"sex":         "female",
		"street":      "Marktgasse 1",
		"postal_code": "3011",
		"city":        "Bern",
		"country":     "CH",
		"tags":        []string{"VIP", "Café"},
		"external_id": "007",
	})
	person(org.Client, JSON{"given_name": "Other"})
	org.Create("consents", JSON{
		"purpose": "marketing", "granted": true, "decided_at": "2025-01-01T10:00:00Z",
	}, ofCustomer(id))
	org.Kith.Exec(t, "INSERT INTO wallet_transactions (org_id, id, customer_id, amount, reason, "+
		"created_at) VALUES ($1, gen_random_uuid(), $2, -500, 'purchase', now())", org.OrgID, id)

	org.TryCreate("exports", JSON{"type": "customers", "filters": JSON{"serach": "x"}}).Is(422).Says("serach")
	text := download(org.Client, JSON{"type": "customers", "filters": JSON{"search": "muller"}})
	assert.Regexp(t, "^\uFEFFfirst_name,.*,balance,Styles,sms_consent,whatsapp_consent\n"+
		"'=1\\+1,Müller,.*,-5\\.00,\"Yin, Hatha\",,\n$", text)

	workbook := download(org.Client, JSON{"type": "customers", "format": "xlsx", "filters": JSON{"id": []string{id}}})
	book, err := excelize.OpenReader(strings.NewReader(workbook))
	require.NoError(t, err)
	lines, err := book.GetRows("Sheet1")
	require.NoError(t, err)
	assert.Equal(t, []string{"=1+1", "Müller", "-5.00"}, []string{lines[1][0], lines[1][1], lines[1][21]})

	const kept = "data.0.attributes.[given_name,family_name,email,mobile,phone,locale,birth_date,sex,street,postal_code,city,country,tags,external_id,custom_entry_map.*.value]"
	for _, file := range []string{text, workbook} {
		other := org.Kith.NewOrg(t)
		other.Create("custom-fields", JSON{
			"label": "Styles", "type": "multiselect", "options": []string{"Yin", "Hatha"},
		})
		other.Import([]byte(file), JSON{})
		assert.JSONEq(t, org.Get("/api/v1/customers").Get(kept).
			Raw, other.Get("/api/v1/customers?filter[marketing_consent]=true").Get(kept).Raw)
	}
}

func TestAnExportHoldsEveryRowThatItsRequesterMaySee(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	org.Kith.Exec(t, `INSERT INTO customers (org_id, id, first_name, external_id, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Jane', n, now(), now() FROM generate_series(1, 2100) n`, org.OrgID)
	hidden := person(org.Client, JSON{"given_name": "Jane", "outlet_ids": []string{south}})
	desk := org.Staff(actor.FrontDesk, north)

	file := download(desk.Client, JSON{"type": "customers", "filters": JSON{"search": "jane"}})
	assert.Equal(t, 2101, strings.Count(file, "\n"))
	assert.NotContains(t, file, hidden)
	assert.NotContains(t, download(desk.Client, JSON{"type": "timeline", "filters": JSON{"customer": hidden}}), hidden)
	desk.Get("/api/v1/timeline-entries?filter[customer]=" + hidden).Has(JSON{"data": []string{}})
	desk.Get("/api/v1/exports/" + export(org.Client, JSON{"type": "customers"}).
		Has(JSON{"data.attributes.row_count": 2101}).Text("data.id")).Is(404)

	action := desk.Create("bulk-actions", JSON{
		"action": "tag", "filters": JSON{"search": "jane"}, "add_tags": []string{"Spring"},
	})
	await(desk.Client, "bulk-actions", action, "completed").Has(JSON{
		"data.attributes.[total,done,skipped]": []int{2100, 2100, 0},
	})
	org.Get("/api/v1/customers?filter[tags][none]=spring").Has(JSON{"data.#.id": []string{hidden}})
}

func TestBulkTagsAndMessages(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("tags", JSON{"name": "VIP", "set": "status"})
	org.Create("tags", JSON{"name": "New", "set": "status"})
	willing, silent := org.SignUp(JSON{"marketing_consent": true}), org.SignUp()
	org.Update("customers", willing.ID, JSON{"tags": []string{"New", "old", "kept"}}).Is(200)
	outsider, manager := person(org.Client), org.Staff(actor.Manager)

	manager.TryCreate("bulk-actions", JSON{"action": "tag", "add_tags": []string{"vip"}}).Is(422).Says("filters")
	tagging := manager.Create("bulk-actions", JSON{
		"action":      "tag",
		"filters":     JSON{"id": []string{willing.ID, silent.ID}},
		"add_tags":    []string{"vip"},
		"remove_tags": []string{"OLD"},
	})
	org.Kith.AwaitWorkflow(t, "BulkAction-"+tagging)
	org.Get("/api/v1/customers").Has(JSON{
		"data.#.attributes.tags": [][]string{{"kept", "VIP"}, {"VIP"}, {}}, "data.2.id": outsider,
	})
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_UPDATED&filter[customer]=" + silent.ID).Has(JSON{
		"data.0.attributes.after": JSON{"tags": []string{"VIP"}}, "data.0.attributes.actor_id": manager.ID,
	})

	offer := JSON{
		"action":  "message",
		"filters": JSON{"tags": "VIP"},
		"message": JSON{"channel": "email", "subject": "Offer", "text": "Hello {name}"},
	}
	org.Staff(actor.FrontDesk).TryCreate("bulk-actions", offer).Is(403)
	org.Kith.AwaitWorkflow(t, "DeliverBatch-"+manager.Create("bulk-actions", offer))
	org.AwaitMessage(willing.Email, "Hello Jane")
	org.Get("/api/v1/customers/" + silent.ID + "/timeline?filter[subject]=message").Has(JSON{
		"data.#.attributes.action": []string{"MESSAGE_DROPPED"}, "data.0.attributes.details.reason": "no_consent",
	})
}

func TestALargeTaggingCountsAndAuditsEveryoneOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	const customers = 2300 // two lanes, which meet in their second batch
	org.Kith.Exec(t, `INSERT INTO customers (org_id, id, external_id, created_at, updated_at)
		SELECT $1, gen_random_uuid(), n, now(), now() FROM generate_series(1, $2::int) n`, org.OrgID, customers)
	id := org.Create("bulk-actions", JSON{"action": "tag", "filters": JSON{}, "add_tags": []string{"Spring"}})
	await(org.Client, "bulk-actions", id, "completed")
	org.Get("/api/v1/bulk-actions/" + id).Has(JSON{"data.attributes.[done,skipped]": []int{customers, 0}})
	for _, rows := range []string{
		"customers WHERE tags = '{Spring}'", "customer_facts WHERE tags = '{Spring}'",
		"audit_entries WHERE action = 'CUSTOMER_UPDATED'",
	} {
		assert.Equal(t, customers, org.Kith.Count(t, rows+" AND org_id = $1", org.OrgID), rows)
	}
}

func TestACancelledBulkActionGoesNoFurther(t *testing.T) {
	org := kithtest.NewOrg(t)
	person(org.Client)
	var id uuid.UUID
	admin := actor.With(t.Context(), actor.Actor{
		OrgID: org.Credentials.OrgID, Role: actor.Admin, Kind: actor.KindAPIKey,
	})
	require.NoError(t, org.Kith.App.DB.Tx(admin, func(tx *postgres.Tx) error {
		a, err := bulk.Request(tx, bulk.Draft{Action: bulk.Tag, Filters: directory.Filter{}, AddTags: []string{"x"}})
		require.NoError(t, err)
		id = a.ID
		return bulk.Cancel(tx, id)
	}))
	org.Kith.AwaitWorkflow(t, bulk.Workflow.ID(id))
	await(org.Client, "bulk-actions", id.String(), "cancelled")
	org.Get("/api/v1/customers?filter[tags]=x").Has(JSON{"data": []string{}})
}

func TestTheTimelineTellsEverySubjectNewestFirst(t *testing.T) {
	org := kithtest.NewOrg(t)
	desk, id := org.Staff(actor.FrontDesk), person(org.Client)
	org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z"}, ofCustomer(id))
	org.Create("wallet-transactions", JSON{"amount": 100, "reason": "goodwill"}, ofCustomer(id))
	org.Create("notes", JSON{"body": "=likes the window"}, ofCustomer(id))
	person(org.Client)

	path := "/api/v1/customers/" + id + "/timeline"
	desk.Get(path).Is(200).Has(JSON{
		"data.#.attributes.subject":    []string{"note", "wallet_transaction", "booking", "customer"},
		"data.0.attributes.after.body": "=likes the window",
	})
	desk.Get(path + "?filter[subject]=booking&filter[created_at][gte]=2020-01-01").Has(JSON{
		"data.#.attributes.action": []string{"BOOKING_CREATED"},
	})
	desk.TryCreate("exports", JSON{"type": "timeline"}).Is(422).Says("customer")
	file := download(desk.Client, JSON{
		"type": "timeline", "filters": JSON{"customer": id, "subject": []string{"note", "booking"}},
	})
	assert.Regexp(t, `^[^\n]*\n.*BOOKING_CREATED.*\n.*NOTE_CREATED.*likes the window.*\n$`, file)
}

func TestThePrivacyQueueHasDeadlinesRestoreAndReceipts(t *testing.T) {
	org := kithtest.NewOrg(t)
	done, waiting := org.Erase(person(org.Client)).Text("data.id"), person(org.Client)
	open := org.Create("erasures", JSON{}, ofCustomer(waiting))
	const path = "/api/v1/privacy-requests"
	queue := org.Get(path + "?include=erasure").Is(200).Has(JSON{
		"data.#.id":                                []string{open, done},
		"data.#.attributes.overdue":                []bool{false, false},
		"included.#.attributes.receipt.erasure_id": []string{done},
	})
	assert.WithinDuration(t, org.Kith.Clock.Now().AddDate(0, 0, 31), queue.Get("data.0.attributes.deadline_at").Time(),
		2*time.Hour)

	org.Post(path+"/"+open+"/restore", nil).Is(200).Has(JSON{"data.attributes.status": "restored"})
	org.Post("/api/v1/customers/"+waiting+"/data-export", nil).Is(200)
	org.Get(path + "?filter[open]=true").Has(JSON{"data.#.attributes.kind": []string{"export"}})
}

func TestAnErasureWithdrawsOnlyTheFilesThatHoldThePerson(t *testing.T) {
	org := kithtest.NewOrg(t)
	leaving, twin, staying := person(org.Client), person(org.Client), person(org.Client)
	file := func(typ string, filters JSON) string {
		id := org.Create("exports", JSON{"type": typ, "filters": filters})
		await(org.Client, "exports", id, "completed")
		return "/api/v1/exports/" + id
	}
	theirs := []string{
		file("customers", JSON{}), file("customers", JSON{"id": twin}), file("timeline", JSON{"customer": leaving}),
	}
	others := []string{file("customers", JSON{"id": staying}), file("timeline", JSON{"customer": staying})}
	org.Post("/api/v1/customers/"+twin+"/merge", JSON{"referenceId": leaving}).Is(200)

	org.Erase(leaving)
	for _, path := range theirs {
		org.Get(path).Has(JSON{"data.attributes.status": "expired", "data.attributes.withdrawn": true})
	}
	for _, path := range others {
		org.Get(org.Get(path).Text("data.attributes.download_url")).Is(200).Says(staying)
	}
	assert.Len(t, org.Kith.Objects(t, "lists/"+org.OrgID), len(others))
}
