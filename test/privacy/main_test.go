package privacy_test

import (
	"net/http"
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

func TestMain(m *testing.M) { kithtest.Main(m) }

func of(customerID string) kithtest.Link { return kithtest.To("customer", "customers", customerID) }

func act(org *kithtest.Org, typ, id, action string, body any) *kithtest.Response {
	org.T.Helper()
	return org.Post("/api/v1/"+typ+"/"+id+"/"+action, body).Is(http.StatusOK)
}

// await waits until a resource has a status.
func await(org *kithtest.Org, typ, id, status string) (r *kithtest.Response) {
	org.T.Helper()
	kithtest.Eventually(org.T, typ+" to be "+status, func() bool {
		r = org.Get("/api/v1/" + typ + "/" + id).Is(http.StatusOK)
		return r.Text("data.attributes.status") == status
	})
	return r
}

// partner calls the loyalty API.
func partner(org *kithtest.Org) kithtest.Client {
	c := org.With("X-Monterosa-Org-ID", org.OrgID)
	c.OrgID = ""
	return c
}

func addChild(org *kithtest.Org, name string, guardianIDs ...string) string {
	org.T.Helper()
	id := org.Create("customers", JSON{"kind": "dependent", "given_name": name})
	for _, guardianID := range guardianIDs {
		org.Create("guardianships", nil,
			kithtest.To("guardian", "customers", guardianID), kithtest.To("dependent", "customers", id))
	}
	return id
}

func addDocument(org *kithtest.Org, customerID, name, content string) {
	org.T.Helper()
	created := org.TryCreate("documents", JSON{"filename": name}, of(customerID)).Is(http.StatusCreated)
	org.With("Content-Type", "application/octet-stream").
		Put(created.Text("data.attributes.content_url"), content).Is(http.StatusOK)
}
