package mobile_test

import (
	"io"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestExportHoldsEverythingOfOnePersonOnly(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, other := org.SignUp(), org.SignUp()
	jane.Put("/api/v1/customers/profile", JSON{"first_name": "Zoë"}).Is(200)
	org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z", "notes": "Front row"}, jane.Link())
	org.Create("loyalty-transactions", JSON{"amount": 5, "reason": "Welcome"}, jane.Link())

	copied := jane.Export().Has(JSON{
		"profile.first_name":   "Zoë",
		"login.email":          jane.Email,
		"appointments.0.notes": "Front row",
		"loyalty.0.reason":     "Welcome",
		"consents.0.proof.ip":  "127.0.0.1",
		`activity.#(action=="CUSTOMER_UPDATED").sealed.before.first_name`: "Jane",
	})
	for _, table := range app.DataMap.Tables {
		assert.True(t, table.Export.Section == "" || copied.Get(table.Export.Section).Exists(), table.Name)
	}
	for _, foreign := range []string{other.ID, other.Email, "$2a$", `\\x`} {
		assert.NotContains(t, copied.Body, foreign)
	}
}

// requestExport returns the link of an export that is ready.
func requestExport(org *kithtest.Org, c *kithtest.Customer) string {
	link := c.Post(profile+"/export", nil).Has(JSON{"success": true}).Text("data.download_url")
	kithtest.Eventually(org.T, "the export", func() bool {
		return org.Kith.Count(org.T, "data_exports WHERE customer_id = $1 AND status = 'ready'", c.ID) == 1
	})
	return link
}

func TestAnExportIsDownloadedOnceLoggedAndRemoved(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	link, folder := requestExport(org, jane), "exports/"+org.OrgID
	require.Len(t, org.Kith.Objects(t, folder), 1)
	org.Anonymous().Get(link[:len(link)-4] + "AAAA").Is(404)
	org.Anonymous().Do(http.MethodHead, link, nil).Is(405)

	statuses := kithtest.AtOnce(6, func(int) *kithtest.Response { return org.Anonymous().Get(link) })
	assert.Equal(t, 1, statuses[200], statuses)
	org.Anonymous().Get(link).Is(410)
	org.Get("/api/v1/audit-entries?filter[action]=EXPORT_DOWNLOADED").Has(JSON{
		"data.#.attributes.details.ip": []string{"127.0.0.1"},
	})
	org.Kith.AwaitWorkflow(t, kithtest.Query[string](t, org.Kith,
		"SELECT 'Export-' || id FROM data_exports WHERE customer_id = $1", jane.ID)[0])
	assert.Empty(t, org.Kith.Objects(t, folder))
}

type brokenConnection struct{}

func (brokenConnection) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestABrokenDownloadCanBeRepeated(t *testing.T) {
	org := kithtest.NewOrg(t)
	link := requestExport(org, org.SignUp())
	download, err := org.Kith.App.Exports.Open(t.Context(), filepath.Base(link))
	require.NoError(t, err)
	require.Error(t, download.Send(t.Context(), brokenConnection{}))
	assert.Equal(t, string(download.Content), org.Anonymous().Get(link).Is(200).Body)
}

func TestAnExportLinkEndsAfterADayOrWithTheAccount(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	jane := org.SignUp()
	link := requestExport(org, jane)
	jane.Delete(profile, JSON{"confirmation": "DELETE"}).Is(200)
	org.Anonymous().Get(link).Is(410)
	kithtest.Eventually(t, "the object's removal", func() bool { return len(org.Kith.Objects(t, "exports/")) == 0 })

	link = requestExport(org, org.SignUp())
	org.Kith.Clock.Advance(24 * time.Hour)
	org.Anonymous().Get(link).Is(410)
}
