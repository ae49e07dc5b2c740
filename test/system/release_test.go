package system_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/demo"
	"github.com/kith-crm/kith/internal/invariant"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// Each testdata/release-*.zip is what one release stored: a dump, the objects, and a release as JSON.
// None is ever replaced. KITH_KEEP_RELEASE=NAME adds one of the present version.
const (
	releaseFile   = "release.json"
	dumpFile      = "database.dump"
	objectsFolder = "objects/"
)

// release says how to open an archive's installation, and what it answered. Its secrets guard invented people.
type release struct {
	MasterKey, OrgID, APIKey string
	StoredAt                 time.Time
	// Email logs in to a customer who has a picture. RefreshToken is of one of their sessions.
	Email, RefreshToken string
	// Erasure is in its grace period.
	Erasure string
	// Lists holds the first resources of each list of the admin API, by path.
	Lists map[string]json.RawMessage
}

func TestWhatEachReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	if name := os.Getenv("KITH_KEEP_RELEASE"); name != "" {
		keepRelease(t, filepath.Join("testdata", "release-"+name+".zip"))
	}
	paths, err := filepath.Glob(filepath.Join("testdata", "release-*.zip"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			org, r := openRelease(t, path)
			assertSound(t, org.Kith)
			for path, stored := range r.Lists {
				assertStillSays(t, path, gjson.ParseBytes(stored), org.Get(path).Is(200).Get("data"))
			}

			org.Anonymous().Post("/api/v1/auth/refresh", JSON{"refresh_token": r.RefreshToken}).Is(200)
			jane := org.CustomerFrom(org.LogIn(r.Email).Is(200))
			jane.As("").Get(jane.Get("/api/mobile/v1/profile").Text("data.profile_picture_url")).Is(200)
			jane.Export().Says("Prefers the back row")
			org.Post("/api/v1/erasures/"+r.Erasure+"/restore", nil).Is(200)
			org.Erase(jane.ID)
			assertSound(t, org.Kith)
		})
	}
}

// assertSound is "kith verify" on the installation's own clock.
func assertSound(t *testing.T, k *kithtest.Kith) {
	t.Helper()
	require.NoError(t, invariant.Check(t.Context(), k.App, func(v invariant.Violation) { t.Error(v) }))
}

// assertStillSays allows new fields. Links name the installation's address, and expire; segments refresh by themselves.
func assertStillSays(t *testing.T, path string, stored, now gjson.Result) {
	t.Helper()
	switch {
	case stored.IsObject():
		for name, value := range stored.Map() {
			if name != "links" && name != "refreshed_at" && !strings.HasSuffix(name, "url") {
				assertStillSays(t, path+"."+name, value, now.Get(gjson.Escape(name)))
			}
		}
	case stored.IsArray():
		for i, value := range stored.Array() {
			assertStillSays(t, fmt.Sprint(path, ".", i), value, now.Get(fmt.Sprint(i)))
		}
	default:
		assert.Equal(t, stored.Raw, now.Raw, path)
	}
}

// openRelease restores and migrates an archive, and runs this version on it at the time it was stored.
func openRelease(t *testing.T, path string) (*kithtest.Org, release) {
	archive, err := zip.OpenReader(path)
	require.NoError(t, err)
	defer archive.Close()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, archive))
	read := func(name string) []byte {
		content, err := fs.ReadFile(archive, name)
		require.NoError(t, err)
		return content
	}
	var r release
	require.NoError(t, json.Unmarshal(read(releaseFile), &r))

	empty := kithtest.Install(t)
	owner, application := restore(t, empty, filepath.Join(dir, dumpFile))
	succeeds(t, empty, "migrate", owner)
	k := kithtest.Install(t, application, "KITH_MASTER_KEY="+r.MasterKey)
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	for _, file := range archive.File {
		if key, isObject := strings.CutPrefix(file.Name, objectsFolder); isObject && !file.Mode().IsDir() {
			require.NoError(t, k.App.Blobs.Put(t.Context(), key, "application/octet-stream", read(file.Name)))
		}
	}
	k.Clock.Advance(time.Until(r.StoredAt))
	k.Run(t)
	return &kithtest.Org{Kith: k, Client: kithtest.Client{T: t, BaseURL: k.URL, Token: r.APIKey, OrgID: r.OrgID, Logs: k.Logs}}, r
}

func keepRelease(t *testing.T, path string) {
	require.NoFileExists(t, path)
	k := kithtest.Start(t)
	org := k.NewOrg(t)
	r := release{MasterKey: k.App.Config.MasterKey.Encode(), OrgID: org.OrgID, APIKey: org.Token, Lists: map[string]json.RawMessage{}}

	org.Tx(func(tx *postgres.Tx) error { return demo.Fill(tx, k.App.Checkout) })
	jane, leaving := populate(org), populate(org)
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 600, 600))))
	jane.UploadPicture(picture.Bytes()).Is(200)
	jane.Post("/api/mobile/v1/devices", JSON{"device_id": "phone", "fcm_token": "token"}).Is(201)
	org.Create("notes", JSON{"body": "Prefers the back row"}, jane.Link())
	org.Create("custom-fields", JSON{"key": "goal", "label": "Goal", "type": "text"})
	org.Import([]byte("First name,Last name,Email,Goal\nZoë,Müller,zoe@example.com,Strength\n"), nil)
	org.Post("/api/v1/customers/"+org.Create("customers", JSON{"email": kithtest.Email()})+"/merge", JSON{"referenceId": jane.ID}).Is(200)
	org.Erase(populate(org).ID)
	r.Email, r.RefreshToken, r.Erasure = jane.Email, jane.RefreshToken, org.Create("erasures", nil, leaving.Link())
	kithtest.Eventually(t, "the work under way", func() bool { return k.Count(t, "outbox")+k.Count(t, "messages WHERE status = 'queued'") == 0 })

	for _, route := range routes(org) {
		if route.dialect == "admin" && route.method == "GET" && slices.Contains(route.roles, "admin") && !strings.Contains(route.path, "{") {
			if data := org.Get(route.path + "?page[size]=20").Get("data"); data.IsArray() {
				r.Lists[route.path+"?page[size]=20"] = json.RawMessage(data.Raw)
			}
		}
	}
	r.StoredAt = k.Clock.Now()
	writeRelease(t, k, r, path)
}

func writeRelease(t *testing.T, k *kithtest.Kith, r release, path string) {
	dump := filepath.Join(t.TempDir(), dumpFile)
	postgresTool(t, k, "pg_dump", "--format=custom", "--compress=9", "--file="+dump, k.SQL.Config().ConnString())
	files := fstest.MapFS{}
	add := func(name string) func([]byte, error) {
		return func(content []byte, err error) {
			require.NoError(t, err)
			files[name] = &fstest.MapFile{Data: content, Mode: 0o644}
		}
	}
	add(dumpFile)(os.ReadFile(dump))
	add(releaseFile)(json.Marshal(r))
	for _, key := range k.Objects(t, "") {
		add(objectsFolder + key)(k.App.Blobs.Get(t.Context(), key))
	}
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	require.NoError(t, archive.AddFS(files))
	require.NoError(t, archive.Close())
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(t, os.WriteFile(path, content.Bytes(), 0o600))
}
