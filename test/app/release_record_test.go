package app_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/demo"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// keepRelease records what the present version stores, on servers of its own.
func keepRelease(t *testing.T, path string) {
	require.NoFileExists(t, path)
	servers := kithtest.PrivateStack(t)
	k := kithtest.InstallOn(t, servers.Endpoints, loopbackWebhooks)
	k.Run(t)
	org := k.NewOrg(t)
	r := release{MasterKey: k.App.Config.MasterKey.Encode(), OrgID: org.OrgID, APIKey: org.Token}
	r.Running = &running{Namespace: k.App.Config.Temporal.Namespace}

	org.Tx(func(tx *postgres.Tx) error { return demo.Fill(tx, k.App.Checkout) })
	startDunning(org, r.Running)
	jane, leaving := populate(org), populate(org)
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 600, 600))))
	jane.UploadPicture(picture.Bytes()).Is(200)
	jane.Post("/api/mobile/v1/devices", JSON{"device_id": "phone", "fcm_token": "token"}).Is(201)
	org.Create("notes", JSON{"body": "Prefers the back row"}, jane.Link())
	org.Create("custom-fields", JSON{"key": "goal", "label": "Goal", "type": "text"})
	org.Import([]byte("First name,Last name,Email,Goal\nZoë,Müller,zoe@example.com,Strength\n"), nil)
	double := org.Create("customers", JSON{"email": kithtest.Email()})
	org.Post("/api/v1/customers/"+double+"/merge", JSON{"referenceId": jane.ID}).Is(200)
	org.Erase(populate(org).ID)
	r.Email, r.RefreshToken, r.Erasure = jane.Email, jane.RefreshToken, org.Create("erasures", nil, leaving.Link())
	r.Running.Erasure = org.Create("erasures", nil, populate(org).Link())
	startJourney(org, r.Running)
	startWebhook(org, r.Running)
	kithtest.Eventually(t, "the work under way", func() bool {
		return k.Count(t, "outbox")+k.Count(t, "messages WHERE status = 'queued'") == 0
	})

	r.Lists, r.StoredAt = firstPages(org), k.Clock.Now()
	writeRelease(t, k, servers, r, path)
}

// lastMonth is long enough ago for a monthly membership to be due.
const lastMonth = 31 * 24 * time.Hour

// startDunning begins last month, and ends today with a renewal that the wallet could not pay.
func startDunning(org *kithtest.Org, r *running) {
	org.Kith.Clock.Advance(-lastMonth)
	member := org.SignUp()
	org.Create("wallet-transactions", JSON{"amount": 9300, "reason": "top_up"}, member.Link())
	plan := org.Create("products", JSON{"name": "Monthly", "kind": "membership", "price": 9300})
	r.Member = member.ID
	r.Membership = org.Create("plan-subscriptions", JSON{"collection": "wallet"},
		member.Link(), kithtest.To("product", "products", plan))
	org.Kith.Clock.Advance(lastMonth)
	wake(org, "Membership-"+r.Membership)
	awaitStatus(org, "plan-subscriptions", r.Membership, "past_due")
}

func startJourney(org *kithtest.Org, r *running) {
	org.Create("automations", JSON{"name": "Two mails", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "booking.created", "first": true},
		"steps": []JSON{
			{"message": JSON{"channel": "email", "text": "The first mail"}},
			{"wait": JSON{"days": 3}},
			{"message": JSON{"channel": "email", "text": "The second mail"}},
		},
	}})
	newcomer := org.SignUp(JSON{"marketing_consent": true})
	org.Create("bookings", JSON{"starts_at": org.Kith.Clock.Now().Add(time.Hour), "status": "booked"}, newcomer.Link())
	org.AwaitMessage(newcomer.Email, "The first mail")
	r.Newcomer = newcomer.Email
	r.Journey = org.Get("/api/v1/customers/" + newcomer.ID + "/journeys").Is(200).Text("data.0.id")
}

// startWebhook leaves a delivery that waits for a receiver which is down.
func startWebhook(org *kithtest.Org, r *running) {
	nobody := "http://" + stack.Address(stack.FreePort())
	created := org.TryCreate("webhooks", JSON{"url": nobody, "events": []string{"customer.created"}}).Is(201)
	r.Webhook, r.WebhookSecret = created.Text("data.id"), created.Text("data.attributes.secret")
	r.Undelivered = org.Create("customers", JSON{"email": kithtest.Email()})
	kithtest.Eventually(org.T, "a failed delivery", func() bool {
		return org.Get("/api/v1/webhook-deliveries").Text("data.0.attributes.outcome") == "unreachable"
	})
}

// wake stands in for a timer, which Temporal would fire by the real clock.
func wake(org *kithtest.Org, workflowID string) {
	org.T.Helper()
	kithtest.Eventually(org.T, workflowID, func() bool {
		return org.Kith.Temporal.SignalWorkflow(org.T.Context(), workflowID, "", outbox.Changed, nil) == nil
	})
}

func awaitStatus(org *kithtest.Org, typ, id, status string) {
	org.T.Helper()
	kithtest.Eventually(org.T, typ+" to be "+status, func() bool {
		return org.Get("/api/v1/"+typ+"/"+id).Is(200).Text("data.attributes.status") == status
	})
}

// firstPages returns the first resources of each list of the admin API, but for the log of deliveries,
// which goes on changing.
func firstPages(org *kithtest.Org) map[string]json.RawMessage {
	lists := map[string]json.RawMessage{}
	for _, route := range routes(org) {
		readable := route.dialect == "admin" && route.method == "GET" && slices.Contains(route.roles, "admin")
		if !readable || strings.Contains(route.path, "{") || route.path == "/api/v1/webhook-deliveries" {
			continue
		}
		path := route.path + "?page[size]=20"
		if data := org.Get(path).Get("data"); data.IsArray() {
			lists[path] = json.RawMessage(data.Raw)
		}
	}
	return lists
}

func writeRelease(t *testing.T, k *kithtest.Kith, servers *stack.Stack, r release, path string) {
	files := fstest.MapFS{}
	add := func(name string, content []byte, err error) {
		require.NoError(t, err)
		files[name] = &fstest.MapFile{Data: content, Mode: 0o644}
	}
	dump := func(name, url string) {
		file := filepath.Join(t.TempDir(), name)
		postgresTool(t, k, "pg_dump", "--format=custom", "--compress=9", "--file="+file, url)
		content, err := os.ReadFile(file)
		add(name, content, err)
	}
	servers.Temporal.Stop()
	for _, database := range temporalDatabases {
		dump(database+".dump", servers.SuperuserURL(database))
	}
	dump(dumpFile, k.SQL.Config().ConnString())
	description, err := json.Marshal(r)
	add(releaseFile, description, err)
	for _, key := range k.Objects(t, "") {
		content, err := k.App.Blobs.Get(t.Context(), key)
		add(objectsFolder+key, content, err)
	}

	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	require.NoError(t, archive.AddFS(files))
	require.NoError(t, archive.Close())
	require.NoError(t, os.WriteFile(path, content.Bytes(), 0o600))
}
