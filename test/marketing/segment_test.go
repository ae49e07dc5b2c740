package marketing_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

func preview(c kithtest.Client, definition JSON) *kithtest.Response {
	c.T.Helper()
	return c.Post("/api/v1/segment-previews", JSON{"definition": definition})
}

// refresh returns a segment once a refresh that began after the call is done.
func refresh(org *kithtest.Org, id string) (response *kithtest.Response) {
	asked := now(org)
	org.Post("/api/v1/segments/"+id+"/refresh", nil).Is(200)
	kithtest.Eventually(org.T, "the refresh", func() bool {
		response = org.Get("/api/v1/segments/" + id).Is(200)
		return response.Get("data.attributes.refreshed_at").Time().After(asked)
	})
	return response
}

func segmentEvents(org *kithtest.Org, id string) []string {
	return kithtest.Query[string](
		org.T,
		org.Kith,
		"SELECT type || ' ' || customer_id FROM events WHERE entity_id = $1 AND customer_id IS NOT NULL",
		id,
	)
}

func TestADynamicSegmentFollowsItsCustomers(t *testing.T) {
	org := kithtest.NewOrg(t)
	k := org.Kith
	stays, leaves, joins, erased := newPerson(org), newPerson(org), newPerson(org), newPerson(org)
	for _, p := range []person{stays, leaves, erased} {
		p.pay(5000)
	}
	definition := JSON{"and": []JSON{rule("spend", "gte", 5000), {"not": rule("tags", "any_of", []string{"staff"})}}}
	preview(org.Client, definition).Is(200).Has(JSON{"meta.count": 3, "meta.sample.#": 3, "meta.exact": true})
	id := org.Create("segments", JSON{"name": "Good customers", "definition": definition})
	refresh(org, id).Has(JSON{"data.attributes.member_count": 3, "data.attributes.is_dynamic": true})
	assert.Empty(t, segmentEvents(org, id), "the first members have not changed")

	joins.pay(9000)
	org.Update("customers", leaves.ID, JSON{"tags": []string{"Staff"}}).Is(200)
	org.Erase(erased.ID)
	k.RunSchedule(t, workflows.SegmentsName)
	k.RunSchedule(t, workflows.FactsName)
	refresh(org, id).Has(JSON{"data.attributes.member_count": 2})
	assert.ElementsMatch(
		t,
		[]string{"segment.entered " + joins.ID, "segment.exited " + leaves.ID},
		segmentEvents(org, id),
	)
	org.Get("/api/v1/segments/" + id + "/customers").Is(200).Has(JSON{"data.#.id": []string{stays.ID, joins.ID}})
	const refreshes = "WorkflowType = 'RefreshSegment'"
	kithtest.Eventually(t, "a refresh", func() bool { return len(k.Workflows(t, refreshes)) > 0 })
	k.AwaitWorkflow(t, k.Workflows(t, refreshes)[0].GetExecution().GetWorkflowId())

	export := org.Create("exports", JSON{"type": "customers", "filters": JSON{"segment": id}})
	link := await(
		org,
		"/api/v1/exports/"+export,
		"data.attributes.status",
		"completed",
	).Text("data.attributes.download_url")
	assert.Equal(t, 3, strings.Count(org.Get(link).Is(200).Says(stays.Email).Says(joins.Email).Body, "\n"))

	org.Post("/api/v1/segments/"+id+"/members", JSON{"add": []string{leaves.ID}}).Is(409)
	org.Delete("/api/v1/segments/"+id, nil).Is(204)
	assert.Zero(t, k.Count(t, "segment_members WHERE segment_id = $1", id))
}

func TestACountFollowsARecordThroughEditsMergeErasureAndRestore(t *testing.T) {
	org := kithtest.NewOrg(t)
	counts := func(city string, want int) {
		t.Helper()
		preview(org.Client, rule("city", "any_of", []string{city})).Is(200).Has(JSON{"meta.count": want})
	}
	moving := org.Create("customers", JSON{"email": kithtest.Email(), "city": "Bern"})
	survivor := org.Create("customers", JSON{"email": kithtest.Email()})
	counts("Bern", 1)
	org.Update("customers", moving, JSON{"city": "Hinterrhein"}).Is(200)
	counts("Bern", 0)
	org.Post("/api/v1/customers/"+moving+"/merge", JSON{"referenceId": survivor}).Is(200)
	preview(
		org.Client,
		rule("city", "any_of", []string{"Hinterrhein"}),
	).Has(JSON{"meta.count": 1, "meta.sample.#.id": []string{survivor}})

	erasure := org.Create("erasures", nil, kithtest.To("customer", "customers", survivor))
	preview(org.Client, JSON{"not": rule("city", "any_of", []string{"Bern"})}).Has(JSON{"meta.count": 0})
	assert.Zero(t, org.Kith.Count(t, "customer_facts WHERE city = 'Hinterrhein'"))
	org.Post("/api/v1/erasures/"+erasure+"/restore", nil).Is(200)
	counts("Hinterrhein", 1)
}

func TestAStaticSegmentHoldsWhomStaffPick(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	here, there := newPerson(
		org,
		JSON{"outlet_ids": []string{north}},
	), newPerson(
		org,
		JSON{"outlet_ids": []string{south}},
	)
	id := org.Create("segments", JSON{"name": "Retreat"})
	members := "/api/v1/segments/" + id + "/members"
	for range 2 {
		org.Post(members, JSON{"add": []string{here.ID, there.ID}}).Is(200).Has(JSON{"data.attributes.member_count": 2})
	}

	manager := org.Staff(actor.Manager, north)
	manager.Get("/api/v1/segments/" + id + "/customers").Is(200).Has(JSON{"data.#.id": []string{here.ID}})
	preview(manager.Client, JSON{}).Is(200).Has(JSON{"meta.count": 1, "meta.sample.#.id": []string{here.ID}})
	manager.Post(members, JSON{"remove": []string{there.ID}}).Is(422)
	manager.Post(members, JSON{"remove": []string{here.ID}}).Is(200).Has(JSON{"data.attributes.member_count": 1})
	assert.ElementsMatch(
		t,
		[]string{"segment.entered " + here.ID, "segment.entered " + there.ID, "segment.exited " + here.ID},
		segmentEvents(org, id),
	)
}

func TestABadDefinitionIsRefusedWithItsPlace(t *testing.T) {
	org := kithtest.NewOrg(t)
	newPerson(org)
	deep := rule("visits", "eq", 0)
	for range 10 {
		deep = JSON{"not": deep}
	}
	for says, definition := range map[string]JSON{
		"There is no field":  {"or": []JSON{rule("password", "eq", 1)}},
		"must be one of":     rule("city", "gt", 1),
		"a whole number":     rule("spend", "gt", "1; DROP TABLE customers"),
		"a real date":        rule("last_visit", "before", "soon"),
		"only one of":        {"and": []JSON{}, "field": "nps"},
		"no custom field":    {"field": "custom", "key": "x", "op": "present", "value": true},
		"nested 10 deep":     deep,
		"each value must be": rule("membership_status", "any_of", []string{"actve"}),
	} {
		preview(org.Client, definition).Is(422).Says(says)
	}
	assert.Contains(t, preview(org.Client, JSON{"all": []JSON{}}).Body, "unknown field")
	preview(
		org.Client,
		rule("city", "any_of", []string{`'); DROP TABLE customers; -- ? @id $1 "`}),
	).Is(200).
		Has(JSON{"meta.count": 0})
	org.Get("/api/v1/segment-fields").Is(200).Says("churn_score")
}

func TestACampaignReachesItsSegmentAtItsTimeOrIsCancelled(t *testing.T) {
	org := kithtest.NewOrg(t)
	vip := JSON{"tags": []string{"VIP"}}
	agrees, refuses, outside := newPerson(org, vip), newPerson(org, vip), newPerson(org)
	refuses.decide("marketing", false)
	segmentID := org.Create("segments", JSON{"name": "VIP", "definition": rule("tags", "any_of", []string{"vip"})})
	to := kithtest.To("segment", "segments", segmentID)
	draft := func(text string) JSON {
		return JSON{
			"name":    text,
			"message": JSON{"channel": "email", "subject": "News", "text": text},
			"send_at": now(org).Add(day),
		}
	}
	org.TryCreate("campaigns", JSON{"name": "x", "message": JSON{"channel": "email", "template": "nothing"}}, to).
		Says("template")

	cancelled, moved := org.Create(
		"campaigns",
		draft("Never"),
		to,
	), org.Create(
		"campaigns",
		draft("Open day, {name}"),
		to,
	)
	org.Delete("/api/v1/segments/"+segmentID, nil).Is(409)
	org.Post("/api/v1/campaigns/"+cancelled+"/cancel", nil).Is(200).Has(JSON{"data.attributes.status": "cancelled"})
	org.Kith.AwaitWorkflow(t, "Campaign-"+cancelled)

	late := newPerson(org, vip)
	org.Update("campaigns", moved, JSON{"send_at": now(org).Add(time.Second)}).Is(200)
	await(org, "/api/v1/campaigns/"+moved, "data.attributes.status", "sent").Has(JSON{
		"data.attributes.recipients": 3,
		"data.attributes.done":       3,
		"data.attributes.outcomes":   JSON{"sent": 2, "dropped": 1},
	})
	for p, count := range map[person]int{agrees: 1, late: 1, refuses: 0, outside: 0} {
		assert.Len(t, org.Messages(p.Email), count)
	}
	org.AwaitMessage(late.Email, "Open day, Jane")
	org.Post("/api/v1/campaigns/"+moved+"/cancel", nil).Is(409)

	// One that is held up by quiet hours is under way, and can still be stopped.
	local := now(org).In(zurich)
	quiet := JSON{"from": local.Add(-time.Hour).Format("15:04"), "until": local.Add(time.Hour).Format("15:04")}
	org.Update("organisations", org.OrgID, JSON{"messaging": JSON{"quiet_hours": quiet}}).Is(200)
	held := org.Create("campaigns", JSON{"name": "Held", "message": draft("Held")["message"]}, to)
	await(org, "/api/v1/campaigns/"+held, "data.attributes.outcomes.queued", "2")
	org.Post("/api/v1/campaigns/"+held+"/cancel", nil).Is(200).Has(JSON{"data.attributes.outcomes": JSON{"dropped": 3}})
}
