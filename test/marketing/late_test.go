package marketing_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestThoseWhoArePastTheDateEnterOnlyOnPurpose(t *testing.T) {
	org := kithtest.NewOrg(t)
	visited := func(daysAgo int) person {
		p := newPerson(org)
		p.book(now(org).AddDate(0, 0, -daysAgo), "completed")
		return p
	}
	recent, lapsed, longGone := visited(5), visited(45), visited(400)
	id := preset(org, "win_back")
	path := "/api/v1/automations/" + id
	org.Get(path + "/reach").Has(JSON{
		"meta.late.count": 2, "meta.late.reachable": 2, "meta.late.sample.0.id": lapsed.ID,
	})
	org.Post(path+"/let-in", JSON{"within_days": 0}).Is(422).Says("within_days")
	org.Post("/api/v1/automations/"+preset(org, "welcome")+"/let-in", JSON{}).Is(409)

	for range 2 {
		org.Post(path+"/let-in", JSON{"within_days": 60}).Is(200).
			Has(JSON{"data.attributes.active": true, "data.attributes.counts.entered": 1})
	}
	org.AwaitMessage(lapsed.Email, "since your last visit")
	org.Get(path + "/reach").Has(JSON{"meta.late.count": 1, "meta.late.sample.0.id": longGone.ID})
	assert.Empty(t, recent.journeys().Texts("data.#.id"))

	// More than one request lets in are left to the sweep.
	crowd := org.Kith.NewOrg(t)
	crowd.Kith.Exec(t, `INSERT INTO customers (org_id, id, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), n || '@example.com', now() - interval '20 days', now()
		FROM generate_series(1, 103) n`, crowd.OrgID)
	id = crowd.Create("automations", JSON{"name": "Settled in", "definition": JSON{
		"trigger": JSON{"kind": "date", "date": "created_at", "days": 7},
		"steps":   []JSON{{"wait": JSON{"days": 1}}},
	}})
	crowd.Post("/api/v1/automations/"+id+"/let-in", JSON{}).Is(200)
	_, err := crowd.Kith.App.Automations.EnterByDate(actor.AsSystem(t.Context(), crowd.Credentials.OrgID))
	assert.NoError(t, err)
	crowd.Get("/api/v1/automations/" + id).Has(JSON{"data.attributes.counts.entered": 103})
	assert.Zero(t, crowd.Kith.Count(t, "automations WHERE id = $1 AND late_from IS NOT NULL", id))
}
